import type { Row } from "../../model/definitions/model.js";
import type { Change } from "../../model/rows/change.js";
import type { Compare } from "../../model/rows/order.js";
import { at, countWhile } from "../../runtime/arrays.js";
import type { TimeSlices } from "../../runtime/time-slices.js";
import { type Chunks, mapChunks } from "../runs/sorted-rows.js";

/** A view at one moment: a batch view, or an overlay. */
export interface SortedRows {
  /** By key, from `from` on (inclusive). Only those of the series `state` may be combined. */
  pages(series: "key" | "state", from?: Row): Chunks;
  lookup(series: "key" | "state", wanted: readonly Row[]): Promise<(Row | undefined)[]>;
}

/** One of the views that a step reads, at two moments. */
export interface StepInput {
  /** Undefined where the step starts from nothing. */
  readonly before: SortedRows | undefined;
  readonly after: SortedRows;
  /** By key. */
  changes(series: "key" | "state"): Chunks<Change>;
}

/** How a step shares the thread, and whom it tells of what it finds. */
export interface StepWork {
  readonly slices: TimeSlices;
  /** A lookup has met an id that several documents have. */
  readonly onShared: (stream: string, id: string) => void;
}

/** The input of a step that starts from nothing, so that every row is new. */
export function fromNothing(after: SortedRows): StepInput {
  const asNew = (rows: readonly Row[]) => rows.map((row) => ({ before: undefined, after: row }));
  return { before: undefined, after, changes: (series) => mapChunks(after.pages(series), asNew) };
}

/**
 * The rows that belong to each of some starts, as pairs of the start's place and the row. The starts are in the order by
 * key, and the rows of each follow it directly. It reads on while the starts lie close together, and else seeks.
 */
export async function* rowsFrom(
  pagesFrom: (start: Row) => Chunks,
  starts: readonly Row[],
  compare: Compare,
  belongs: (row: Row, start: Row) => boolean,
): AsyncGenerator<[place: number, row: Row][]> {
  for (let next = 0, isSeeking = true; isSeeking && next < starts.length;) {
    isSeeking = false;
    for await (const page of pagesFrom(at(starts, next))) {
      const found: [number, Row][] = [];
      const first = next;
      let offset = 0;
      let isOpen = false;
      for (let start; (start = starts[next]); next++) {
        const from = start;
        const place = page[offset];
        if (place && compare(place, from) < 0) offset = countWhile(page, (row) => compare(row, from) < 0);
        for (let row; (row = page[offset]) && (isOpen = belongs(row, from)); offset++) found.push([next, row]);
        if (offset === page.length) break;
      }
      yield found;
      isSeeking = page.length > 0 && !isOpen && next - first < 2;
      if (isSeeking || next === starts.length) break;
    }
  }
}
