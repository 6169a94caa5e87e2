import { BTreeEx } from "sorted-btree/extended/index.js";
import type { Row } from "../../model/definitions/model.js";
import type { StoredOrder } from "../../model/rows/order.js";
import { combineRows, isGone } from "../../model/rows/rows.js";
import { chunksOf } from "../../runtime/arrays.js";
import { TimeSlices } from "../../runtime/time-slices.js";
import type { Budget } from "../budget/budget.js";
import { sorted } from "../budget/sorting.js";
import type { BatchView } from "./batch-view.js";
import type { History } from "./history.js";
import { checkRowStates } from "./view-size.js";

type Rows = BTreeEx<Row, Row>;

/** Each delta copies the nodes on the way to its keys, and small ones are copied faster. */
const NODE_SIZE = 12;

const KEYS_PER_LOOKUP = 2000;

/**
 * The merged row, batch plus real time, of every key that real time touches, in both stored orders.
 * A row that is gone stays in the order by key alone, where it hides its batch row.
 * Immutable: its trees share structure with the overlay that it grew from, so growing costs only what changed.
 */
export class Overlay {
  readonly batch: BatchView;
  /** How many more rows the merged view has than the batch view. Negative if more have gone than come. */
  readonly newKeys: number;
  readonly history: History;
  readonly #rows: Readonly<Record<StoredOrder, Rows>>;

  private constructor(batch: BatchView, rows: Record<StoredOrder, Rows>, newKeys: number, history: History) {
    this.batch = batch;
    this.#rows = rows;
    this.newKeys = newKeys;
    this.history = history;
  }

  static over(batch: BatchView): Overlay {
    const empty = (order: StoredOrder): Rows =>
      new BTreeEx<Row, Row>(undefined, batch.orders[order].compare, NODE_SIZE);
    return new Overlay(batch, { key: empty("key"), rank: empty("rank") }, 0, undefined);
  }

  /**
   * Adds partial aggregates, one per key. A key's batch row is read the first time that the key is touched.
   * A view's own overlay is everybody's, and is worked out under no budget.
   */
  async plus(unsorted: readonly Row[], budget?: Budget): Promise<Overlay> {
    // Neighbours share their way through trees and pages, which nearly halves the time of a large backlog.
    const { compare } = this.batch.orders.key;
    const partials = budget ? await sorted(unsorted, compare, budget) : unsorted.toSorted(compare);
    const [key, rank] = [this.#rows.key.clone(), this.#rows.rank.clone()];
    const slices = budget ?? TimeSlices.awaited();
    let { newKeys } = this;
    for (const run of chunksOf(partials, KEYS_PER_LOOKUP)) {
      const before = await this.lookup("state", run);
      const written: Row[] = [];
      await slices.each(run.entries(), ([index, partial]) => {
        const earlier = before[index];
        const merged = earlier ? combineRows(this.batch.view, earlier, partial) : partial;
        const isPresent = !isGone(this.batch.view, merged);
        newKeys += Number(isPresent) - Number(earlier !== undefined);
        const firstTouch = key.set(merged, merged);
        if (earlier && !firstTouch) rank.delete(earlier);
        if (isPresent) rank.set(merged, merged);
        written.push(merged);
      });
      checkRowStates(this.batch.view, written);
    }
    return new Overlay(this.batch, { key, rank }, newKeys, { partials, previous: this.history });
  }

  /** For each given row, the merged row with the same key, whether or not real time has touched it. None if it is gone. */
  async lookup(series: "key" | "state", wanted: readonly Row[]): Promise<(Row | undefined)[]> {
    const touched = wanted.map((row) => this.#rows.key.get(row));
    const fromBatch = await this.batch.lookup(
      series,
      wanted.filter((_, index) => !touched[index]),
    );
    let next = 0;
    return touched.map((row) => (row ? (isGone(this.batch.view, row) ? undefined : row) : fromBatch[next++]));
  }

  touches(row: Row): boolean {
    return this.#rows.key.get(row) !== undefined;
  }

  /** Gives its rows one by one, from `from` on (inclusive), and then undefined. By key, those that are gone too. */
  reader(order: StoredOrder, from?: Row): () => Row | undefined {
    const rows = this.#rows[order].values(from);
    return () => rows.next().value as Row | undefined;
  }

  /** The rows that were written since an earlier overlay of the same batch view, by key. Some may be gone. */
  writtenSince(earlier: Overlay): Row[] {
    const rows: Row[] = [];
    const keep = (_: Row, row: Row): void => void rows.push(row);
    this.#rows.key.diffAgainst(earlier.#rows.key, keep, undefined, keep);
    return rows.sort(this.batch.orders.key.compare);
  }
}
