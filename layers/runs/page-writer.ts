import type { Row, View } from "../../model/definitions/model.js";
import { scoreOf } from "../../model/rows/order.js";
import { checkRowLength, jsonLengthOf } from "../../model/rows/row-size.js";
import { at } from "../../runtime/arrays.js";
import { allEnded } from "../../runtime/notifier.js";
import { thresholds } from "../../runtime/thresholds.js";
import { batchDocuments, keyCellsOf, type PageEntry, type RunSeries } from "../seam/batch-pages.js";
import type { GenerationId, Store } from "../store/port.js";

/** Writes that are under way together share the embedded store's commits, and overlap on a network. */
const WRITES_AT_ONCE = { shared: 8, embedded: 48 };

/** In characters, and in usual pages. */
const USUAL_PLACE = 1000;
const LONGEST_PAGE = 100;

/** Where the pages of a new run go. */
export interface PageTarget {
  readonly store: Store;
  readonly generation: GenerationId;
  readonly signal: AbortSignal;
  /** For a writer that has only one range of the order. It goes into the ids, which are then no other slice's. */
  readonly slice?: string;
}

/** Cuts one series into pages, and stores each as it fills. */
export class PageWriter {
  readonly #target: PageTarget;
  readonly #view: View;
  readonly #series: RunSeries;
  readonly #entries: PageEntry[] = [];
  readonly #writes: Promise<unknown>[] = [];
  #rows: Row[] = [];
  #size = 0;

  constructor(target: PageTarget, view: View, series: RunSeries) {
    this.#target = target;
    this.#view = view;
    this.#series = series;
  }

  async add(rows: readonly Row[]): Promise<void> {
    for (const row of rows) {
      const length = jsonLengthOf(row);
      checkRowLength(this.#view, length);
      this.#rows.push(row);
      this.#size += length;
      if (this.#size >= thresholds.pageLength && this.#size >= this.#fullSizeAt(row)) await this.#store();
    }
  }

  /** Resolves once every page is stored. */
  async end(): Promise<PageEntry[]> {
    if (this.#rows.length > 0) await this.#store();
    await allEnded(this.#writes);
    return this.#entries;
  }

  /** After a failure: resolves once no write is under way, so that none comes after the clean-up. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#writes);
  }

  /** The index has the place of each page's last row. Long places get longer pages, so that it stays small. */
  #fullSizeAt(last: Row): number {
    return thresholds.pageLength * Math.min(jsonLengthOf(this.#placeOf(last)) / USUAL_PLACE, LONGEST_PAGE);
  }

  async #store(): Promise<void> {
    const { store, generation, signal, slice } = this.#target;
    const rows = this.#rows;
    const id = `${this.#series}:${slice ? `${slice}-` : ""}${this.#entries.length}`;
    this.#entries.push({ id, last: this.#placeOf(at(rows, rows.length - 1)), rows: rows.length, size: this.#size });
    this.#rows = [];
    this.#size = 0;
    signal.throwIfAborted();
    const columns = this.#view.columns.map(({ name }) => name);
    // Only this refresh writes to its generation, so an id that is taken is a retry of this very write.
    const write = batchDocuments(store, generation, this.#view).create(id, { kind: "page", columns, rows });
    write.catch(() => undefined); // It is awaited later.
    if (this.#writes.push(write) >= WRITES_AT_ONCE[store.shared ? "shared" : "embedded"]) await this.#writes.shift();
  }

  #placeOf(row: Row): Row {
    return this.#series === "key" || this.#series === "state" ? keyCellsOf(this.#view, row) : rankOf(this.#view, row);
  }
}

/** As much of a row as decides its place by rank. */
export function rankOf(view: View, row: Row): Row {
  return [...keyCellsOf(view, row), scoreOf(view, row)];
}
