import { BTreeEx } from "sorted-btree/extended/index.js";
import type { Row } from "../../model/definitions/model.js";
import type { StoredOrder } from "../../model/rows/order.js";
import { combineRows, isGone } from "../../model/rows/rows.js";
import { chunksOf } from "../../runtime/arrays.js";
import { TimeSlices } from "../../runtime/time-slices.js";
import type { Budget } from "../budget/budget.js";
import { sorted } from "../budget/sorting.js";
import { RankBuckets } from "../runs/rank-sorter.js";
import type { BatchView } from "./batch-view.js";
import type { History } from "./history.js";
import { oversizedAmong } from "./view-size.js";

/** A key that real time touches. */
export interface Touched {
  /** Merged. */
  readonly row: Row;
  readonly inBatch: Row | undefined;
}

interface Trees {
  readonly key: BTreeEx<Row, Touched>;
  readonly rank: BTreeEx<Row, Row>;
}

/** Each delta copies the nodes on the way to its keys, and small ones are copied faster. */
const NODE_SIZE = 12;

/** Many, since a lookup in a run's copy costs much the same for any number. */
const KEYS_PER_LOOKUP = 50_000;

const KEYS_PER_STEP = 100;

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
  /** The rows that have passed `distinctValues`. They take in no more, so whoever could read one must fail instead. */
  readonly oversized: readonly Row[];
  readonly #rows: Trees;

  private constructor(
    batch: BatchView,
    rows: Trees,
    newKeys: number,
    history: History,
    oversized: readonly Row[] = [],
  ) {
    this.oversized = oversized;
    this.batch = batch;
    this.#rows = rows;
    this.newKeys = newKeys;
    this.history = history;
  }

  static over(batch: BatchView): Overlay {
    const key = new BTreeEx<Row, Touched>(undefined, batch.orders.key.compare, NODE_SIZE);
    const rank = new BTreeEx<Row, Row>(undefined, batch.orders.rank.compare, NODE_SIZE);
    return new Overlay(batch, { key, rank }, 0, undefined);
  }

  /** Adds partial aggregates, one per key and in any order. */
  async plus(partials: readonly Row[], budget: Budget): Promise<Overlay> {
    return this.plusSorted(await sorted(partials, this.batch.orders.key.compare, budget), budget);
  }

  /**
   * Adds partial aggregates, one per key and by key. A key's batch row is read the first time that the key is touched.
   * A view's own overlay is everybody's, and is worked out under no budget.
   */
  async plusSorted(partials: readonly Row[], budget?: Budget): Promise<Overlay> {
    const { view } = this.batch;
    const growth = this.#rows.key.size === 0 ? planting(this.batch) : growing(this.#rows);
    const slices = TimeSlices.awaited();
    const oversized = new Set(this.oversized);
    let { newKeys } = this;
    for (const chunk of chunksOf(partials, KEYS_PER_LOOKUP)) {
      const known = chunk.map((partial) => this.#rows.key.get(partial));
      const untouched = chunk.filter((_, index) => !known[index]);
      const fromBatch = await this.batch.lookup("state", untouched);
      const written: Row[] = [];
      let looked = 0;
      for (const partial of chunk) {
        const touched = known[written.length];
        const inBatch = touched ? touched.inBatch : fromBatch[looked++];
        const earlier = touched ? (isGone(view, touched.row) ? undefined : touched.row) : inBatch;
        const row = earlier && !oversized.has(earlier) ? combineRows(view, earlier, partial) : (earlier ?? partial);
        const isPresent = !isGone(view, row);
        newKeys += Number(isPresent) - Number(earlier !== undefined);
        growth.put({ row, inBatch }, touched && earlier, isPresent);
        written.push(row);
        if (budget?.step()) await budget.pause();
        else if (!budget && written.length % KEYS_PER_STEP === 0) await slices.pause();
      }
      for (const row of oversizedAmong(view, written)) oversized.add(row);
    }
    return new Overlay(this.batch, growth.trees(), newKeys, { partials, previous: this.history }, [...oversized]);
  }

  /** For each given row, the merged row with the same key, whether or not real time has touched it. None if it is gone. */
  async lookup(series: "key" | "state", wanted: readonly Row[]): Promise<(Row | undefined)[]> {
    const touched = wanted.map((row) => this.#rows.key.get(row)?.row);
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
    if (order === "rank") {
      const rows = this.#rows.rank.values(from);
      return () => rows.next().value as Row | undefined;
    }
    const touched = this.#rows.key.values(from);
    return () => (touched.next().value as Touched | undefined)?.row;
  }

  /** By key, with those that are gone. */
  touched(): Iterable<Touched> {
    return this.#rows.key.values();
  }

  /** The rows that were written since an earlier overlay of the same batch view, by key. Some may be gone. */
  writtenSince(earlier: Overlay): Row[] {
    const rows: Row[] = [];
    const keep = (_: Row, { row }: Touched): void => void rows.push(row);
    this.#rows.key.diffAgainst(earlier.#rows.key, keep, undefined, keep);
    return rows.sort(this.batch.orders.key.compare);
  }
}

/** Takes merged rows by key, and gives the trees that have them. `replaced` is the row that was in the order by rank. */
interface Growth {
  put(touched: Touched, replaced: Row | undefined, isPresent: boolean): void;
  trees(): Trees;
}

function growing(trees: Trees): Growth {
  const key = trees.key.clone();
  const rank = trees.rank.clone();
  return {
    put(touched, replaced, isPresent) {
      key.set(touched.row, touched);
      if (replaced) rank.delete(replaced);
      if (isPresent) rank.set(touched.row, touched.row);
    },
    trees: () => ({ key, rank }),
  };
}

/** The first rows may be all of real time, as after a start. Trees are built far faster from sorted rows. */
function planting({ view, orders }: BatchView): Growth {
  const byKey: Touched[] = [];
  const ranks = new RankBuckets(view);
  return {
    put(touched, _, isPresent) {
      byKey.push(touched);
      if (isPresent) ranks.add(touched.row);
    },
    trees() {
      const keys = byKey.map(({ row }) => row);
      const byRank = ranks.rows();
      return {
        key: BTreeEx.bulkLoad(keys, byKey, NODE_SIZE, orders.key.compare),
        rank: BTreeEx.bulkLoad(byRank, byRank.slice(), NODE_SIZE, orders.rank.compare),
      };
    },
  };
}
