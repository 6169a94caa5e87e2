import type { Row, View } from "../../model/definitions/model.js";
import type { Compare, Order, StoredOrder } from "../../model/rows/order.js";
import { hasSketch } from "../../model/rows/rows.js";
import { at, chunksOf, countWhile } from "../../runtime/arrays.js";
import { allEnded } from "../../runtime/notifier.js";
import { remembered } from "../../runtime/remembered.js";
import { thresholds } from "../../runtime/thresholds.js";
import { TimeSlices } from "../../runtime/time-slices.js";
import { INDEX_ID, type Page, type PageEntry, type PageIndex, type RunSeries } from "../seam/batch-pages.js";
import type { ViewRun } from "../seam/generation.js";
import type { Copies } from "./copies.js";
import { lookUpInCopy } from "./copy-lookup.js";
import type { PageAddress, PageCache } from "./page-cache.js";
import { restOf } from "./sorted-rows.js";

/** Where runs are read from. */
export interface RunSource {
  readonly cache: PageCache;
  /** Without them, only pages are read. */
  readonly copies?: Copies | undefined;
}

/** Reads one run of a batch view. By key, its rows include tombstones. */
export class StoredRun {
  readonly view: View;
  readonly listed: ViewRun;
  readonly #orders: Readonly<Record<StoredOrder, Order>>;
  readonly #source: RunSource;

  constructor(view: View, orders: Record<StoredOrder, Order>, listed: ViewRun, source: RunSource) {
    this.view = view;
    this.listed = listed;
    this.#orders = orders;
    this.#source = source;
  }

  /** The rows from `from` on (inclusive). */
  async *pages(series: RunSeries, from?: Row): AsyncGenerator<readonly Row[], void, void> {
    const { compare } = this.#orders[series === "rank" || series === "replaced" ? "rank" : "key"];
    const isBefore = (row: Row): boolean => from !== undefined && compare(row, from) < 0;
    const entries = await this.#entries(series);
    for (let number = countWhile(entries, ({ last }) => isBefore(last)); number < entries.length; number++) {
      const rows = await this.#rows(at(entries, number));
      const start = countWhile(rows, isBefore);
      if (start === 0) yield rows;
      else yield* restOf(rows, start);
    }
  }

  /** How many rows lead a series by rank, by a test that none after them passes. Undefined if its index does not say. */
  async countWhile(series: "rank" | "replaced", isAhead: (row: Row) => boolean): Promise<number | undefined> {
    const entries = await this.#entries(series);
    const whole = countWhile(entries, ({ last }) => isAhead(last));
    const [before, next] = [rowsBefore(entries)[whole], entries[whole]];
    if (before === undefined || Number.isNaN(before)) return undefined;
    return before + (next ? countWhile(await this.#rows(next), isAhead) : 0);
  }

  /** For each given row, this run's row with the same key. Keys that lie on many pages are looked for in its copy. */
  async lookup(series: "key" | "state", wanted: readonly Row[]): Promise<(Row | undefined)[]> {
    const found = new Array<Row | undefined>(wanted.length).fill(undefined);
    const places = this.#placesInSpan(wanted);
    if (places.length === 0) return found;
    const byPage = await this.#byPage(await this.#entries(series), wanted, places);

    const copies = series === "key" || !hasSketch(this.view) ? this.#copiesInPlaceOf([...byPage.keys()]) : undefined;
    const inCopy = copies && (await lookUpInCopy(copies, this, wanted, places));
    if (inCopy) return inCopy;

    const { compare } = this.#orders.key;
    for (const pages of chunksOf([...byPage], thresholds.pagesPerRead)) {
      const reads = pages.map(async ([entry, onPage]) => {
        const rows = await this.#rows(entry);
        for (const place of onPage) found[place] = findByKey(rows, at(wanted, place), compare);
      });
      await allEnded(reads);
    }
    return found;
  }

  /** New events are mostly of new times, which old runs cannot have. */
  #placesInSpan(wanted: readonly Row[]): number[] {
    const { time } = this.view;
    const { span } = this.listed;
    const places = wanted.map((_, place) => place);
    if (!time || !span) return places;
    return places.filter((place) => {
      const value = at(wanted, place)[time.index] as number | null;
      return value === null || (value >= span[0] && value <= span[1]);
    });
  }

  async #byPage(
    entries: readonly PageEntry[],
    wanted: readonly Row[],
    places: readonly number[],
  ): Promise<Map<PageEntry, number[]>> {
    const { compare } = this.#orders.key;
    const byPage = new Map<PageEntry, number[]>();
    await TimeSlices.awaited().each(chunksOf(places, thresholds.rowsPerStep), (some) => {
      for (const place of some) {
        const key = at(wanted, place);
        const entry = entries[countWhile(entries, ({ last }) => compare(last, key) < 0)];
        if (entry && !byPage.get(entry)?.push(place)) byPage.set(entry, [place]);
      }
    });
    return byPage;
  }

  /**
   * Pages that the cache can keep are worth reading, since the next lookup will find them there. So are a few that cost
   * nothing but time, where the copy has no times to skip by, and would be read whole.
   */
  #copiesInPlaceOf(entries: readonly PageEntry[]): Copies | undefined {
    const { cache, copies } = this.#source;
    if (!copies || cache.suits(this.listed.size)) return undefined;
    const unread = entries.filter((entry) => !cache.has(this.#addressOf(entry)));
    const worthOfCopy = this.view.time || cache.isRemote ? 0 : this.listed.rows / thresholds.copyRowsPerPage;
    return unread.length > Math.max(thresholds.lookupPages, worthOfCopy) ? copies : undefined;
  }

  async #entries(series: RunSeries): Promise<readonly PageEntry[]> {
    const { pages } = await this.#source.cache.load<PageIndex>(this.#addressOf({ id: INDEX_ID }));
    return (series === "state" ? (pages.state ?? pages.key) : pages[series]) ?? [];
  }

  async #rows(entry: PageEntry): Promise<readonly Row[]> {
    return (await this.#source.cache.load<Page>(this.#addressOf(entry))).rows;
  }

  #addressOf({ id, size }: Pick<PageAddress, "id" | "size">): PageAddress {
    return { generation: this.listed.generation, name: this.view.name, id, size };
  }
}

/** For each page, and for the end. */
const rowsBefore = remembered((entries: readonly PageEntry[]) => {
  let sum = 0;
  return [0, ...entries.map(({ rows = NaN }) => (sum += rows))];
});

export function findByKey(byKey: readonly Row[], key: Row, compare: Compare): Row | undefined {
  const row = byKey[countWhile(byKey, (each) => compare(each, key) < 0)];
  return row && compare(row, key) === 0 ? row : undefined;
}
