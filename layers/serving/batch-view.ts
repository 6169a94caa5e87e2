import type { Row, View } from "../../model/definitions/model.js";
import { STORED_ORDERS, storedOrder, type Order, type StoredOrder } from "../../model/rows/order.js";
import { rowsOfNoEvents } from "../../model/rows/rows.js";
import { countWhile } from "../../runtime/arrays.js";
import { INDEX_ID, type Page, type PageEntry, type PageIndex, type Series } from "../seam/batch-pages.js";
import type { GenerationId } from "../store/port.js";
import type { PageCache } from "./page-cache.js";

/** How many pages a lookup reads at once. */
const PAGES_PER_READ = 16;

/** Most reads that begin inside a page want only a few rows, so the rest is copied in runs that start short. */
const SHORTEST_RUN = 32;
const LONGEST_RUN = 1024;

export interface StoredPages {
  readonly cache: PageCache;
  readonly generation: GenerationId;
  readonly rows: number;
}

/** The rows of a view over the events before a cut, in the store or in memory. Immutable. */
export class BatchView {
  readonly view: View;
  readonly orders: Readonly<Record<StoredOrder, Order>>;
  readonly rowCount: number;
  readonly #stored: StoredPages | undefined;
  /** The rows, if they are not stored. They are put in rank order when that is first asked for. */
  readonly #held: { readonly key: readonly Row[]; rank?: readonly Row[] };

  /** With neither stored pages nor rows, it is the view of no events. */
  constructor(view: View, stored?: StoredPages, held: readonly Row[] = rowsOfNoEvents(view)) {
    this.view = view;
    this.orders = { key: storedOrder(view, "key"), rank: storedOrder(view, "rank") };
    this.#stored = stored?.rows ? stored : undefined;
    this.#held = { key: held.toSorted(this.orders.key.compare) };
    this.rowCount = this.#stored?.rows ?? held.length;
  }

  /** The rows may come in any order. */
  static holding(view: View, rows: readonly Row[]): BatchView {
    return new BatchView(view, undefined, rows);
  }

  /** The stored order that sorts as the given one does, if there is one. */
  storedAs({ signature }: Order): StoredOrder | undefined {
    return STORED_ORDERS.find((order) => this.orders[order].signature === signature);
  }

  /** The rows from `from` on (inclusive), a run at a time. Only those of the series `state` may be combined. */
  async *pages(series: Series, from?: Row): AsyncGenerator<readonly Row[], void, void> {
    const { compare } = this.orders[series === "rank" ? "rank" : "key"];
    const isBefore = (row: Row): boolean => from !== undefined && compare(row, from) < 0;
    if (!this.#stored) {
      const rows = series === "rank" ? (this.#held.rank ??= this.#held.key.toSorted(compare)) : this.#held.key;
      return yield* restOf(rows, countWhile(rows, isBefore));
    }
    const entries = await this.#entries(this.#stored, series);
    for (let number = countWhile(entries, ({ last }) => isBefore(last)), entry; (entry = entries[number]); number++) {
      const rows = await this.#rows(this.#stored, entry);
      const start = countWhile(rows, isBefore);
      if (start === 0) yield rows;
      else yield* restOf(rows, start);
    }
  }

  /** For each given row, this view's row with the same key. */
  async lookup(series: "key" | "state", wanted: readonly Row[]): Promise<(Row | undefined)[]> {
    const stored = this.#stored;
    if (!stored || wanted.length === 0) return wanted.map((key) => this.#find(this.#held.key, key));
    const { compare } = this.orders.key;
    const entries = await this.#entries(stored, series);

    const byPage = new Map<PageEntry, { key: Row; place: number }[]>();
    for (const [place, key] of wanted.entries()) {
      const entry = entries[countWhile(entries, ({ last }) => compare(last, key) < 0)];
      if (entry && !byPage.has(entry)) byPage.set(entry, []);
      if (entry) byPage.get(entry)?.push({ key, place });
    }

    const found = new Array<Row | undefined>(wanted.length).fill(undefined);
    for (const pending = [...byPage]; pending.length > 0;) {
      const reads = pending.splice(0, PAGES_PER_READ).map(async ([entry, keys]) => {
        const rows = await this.#rows(stored, entry);
        for (const { key, place } of keys) found[place] = this.#find(rows, key);
      });
      await Promise.all(reads);
    }
    return found;
  }

  #find(byKey: readonly Row[], key: Row): Row | undefined {
    const { compare } = this.orders.key;
    const row = byKey[countWhile(byKey, (each) => compare(each, key) < 0)];
    return row && compare(row, key) === 0 ? row : undefined;
  }

  async #entries({ cache, generation, rows }: StoredPages, series: Series): Promise<readonly PageEntry[]> {
    const roughSize = 200 + Math.ceil(rows / 10);
    const { pages } = await cache.load<PageIndex>({ generation, view: this.view, id: INDEX_ID, size: roughSize });
    return pages[series] ?? pages.key;
  }

  async #rows({ cache, generation }: StoredPages, { id, size }: PageEntry): Promise<readonly Row[]> {
    return (await cache.load<Page>({ generation, view: this.view, id, size })).rows;
  }
}

function* restOf(rows: readonly Row[], start: number): Generator<readonly Row[], void, void> {
  for (let length = SHORTEST_RUN; start < rows.length; length = Math.min(4 * length, LONGEST_RUN)) {
    yield rows.slice(start, (start += length));
  }
}
