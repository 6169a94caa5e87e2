import type { Row, View } from "../../model/definitions/model.js";
import { storedOrder, type Order, type StoredOrder } from "../../model/rows/order.js";
import { at } from "../../runtime/arrays.js";
import { isTombstone, type Series } from "../seam/batch-pages.js";
import type { ViewRun } from "../seam/generation.js";
import type { Copies } from "./copies.js";
import { mapChunks, stacked, without, type Chunks } from "./sorted-rows.js";
import { StoredRun, type RunSource } from "./stored-run.js";

/** Runs, oldest first, read as one view. A key's row is the one in the newest run that has the key. */
export class RunStack {
  readonly view: View;
  readonly orders: Readonly<Record<StoredOrder, Order>>;
  readonly runs: readonly StoredRun[];
  readonly copies: Copies | undefined;

  constructor(view: View, listed: readonly ViewRun[], source: RunSource) {
    this.view = view;
    this.orders = { key: storedOrder(view, "key"), rank: storedOrder(view, "rank") };
    this.runs = listed.map((run) => new StoredRun(view, this.orders, run, source));
    this.copies = source.copies;
  }

  /** The rows from `from` on (inclusive). The oldest run must be the view's first. */
  pages(series: Series, from?: Row): Chunks {
    if (series === "rank") return this.#byRank(from);
    const rows = this.withTombstones(series, from);
    if (!this.view.signed || this.runs.length < 2) return rows;
    return mapChunks(rows, (chunk) => chunk.filter((row) => !isTombstone(this.view, row)));
  }

  withTombstones(series: "key" | "state", from?: Row): Chunks {
    const byRun = this.runs.map((run) => run.pages(series, from));
    return stacked(byRun, this.orders.key.compare, (_, newer) => newer);
  }

  /** For each given row, the row with the same key. */
  async lookup(series: "key" | "state", wanted: readonly Row[]): Promise<(Row | undefined)[]> {
    const found = new Array<Row | undefined>(wanted.length).fill(undefined);
    let pending = wanted.map((_, place) => place);
    for (const run of this.runs.toReversed()) {
      if (pending.length === 0) break;
      const keys = pending.map((place) => at(wanted, place));
      const inRun = await run.lookup(series, keys);
      pending = pending.filter((place, index) => {
        const row = inRun[index];
        if (row && !isTombstone(this.view, row)) found[place] = row;
        return !row;
      });
    }
    return found;
  }

  /**
   * All rows that were ever written, less those that were replaced. Where a key has had one rank in several runs, the
   * older rows come first, so the newest is the one that is left.
   */
  #byRank(from: Row | undefined): Chunks {
    const { compare } = this.orders.rank;
    const written = stacked(
      this.runs.map((run) => run.pages("rank", from)),
      compare,
    );
    const replaced = this.runs.slice(1).map((run) => run.pages("replaced", from));
    return replaced.length === 0 ? written : without(written, stacked(replaced, compare), compare);
  }
}
