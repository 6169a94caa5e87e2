import { BTreeEx } from "sorted-btree/extended/index.js";
import type { Row } from "../../model/definitions/model.js";
import type { Compare } from "../../model/rows/order.js";
import { thresholds } from "../../runtime/thresholds.js";

/** Each change copies the nodes on the way to its rows, and small ones are copied faster. */
const NODE_SIZE = 12;

/** The first rows by rank of some set, or all of them. One that has been handed on is changed only in a `copy`. */
export class RankOrder {
  /** It has every row up to this one, and none after. Undefined if it has all. */
  edge: Row | undefined;
  readonly #compare: Compare;
  readonly #depth: number;
  #tree: BTreeEx<Row, Row>;

  private constructor(compare: Compare, depth: number, tree: BTreeEx<Row, Row>, edge?: Row) {
    this.#compare = compare;
    this.#depth = depth;
    this.#tree = tree;
    this.edge = edge;
  }

  /** Of a set that has no rows yet. */
  static ofLeaders(compare: Compare): RankOrder {
    return new RankOrder(compare, thresholds.overlayLeaders, treeOf([], compare));
  }

  static ofAll(compare: Compare, byRank: Row[]): RankOrder {
    return new RankOrder(compare, Infinity, treeOf(byRank, compare));
  }

  /** Only for one without an edge. It will never get one. */
  withoutLimit(): RankOrder {
    return new RankOrder(this.#compare, Infinity, this.#tree);
  }

  copy(): RankOrder {
    return new RankOrder(this.#compare, this.#depth, this.#tree.clone(), this.edge);
  }

  /** Either may be undefined, for a row that comes or goes. */
  replace(before: Row | undefined, after: Row | undefined): void {
    if (before && this.#covers(before)) this.#tree.delete(before);
    if (!after || !this.#covers(after)) return;
    this.#tree.set(after, after);
    if (this.#tree.size < 2 * this.#depth) return;
    const leaders = this.#tree.keysArray().slice(0, this.#depth);
    this.edge = leaders.at(-1);
    this.#tree = treeOf(leaders, this.#compare);
  }

  /** Gives the rows one by one, from `from` on (inclusive), and then undefined. */
  reader(from?: Row): () => Row | undefined {
    const rows = this.#tree.values(from);
    return () => rows.next().value as Row | undefined;
  }

  #covers(row: Row): boolean {
    return !this.edge || this.#compare(row, this.edge) <= 0;
  }
}

function treeOf(sorted: Row[], compare: Compare): BTreeEx<Row, Row> {
  return BTreeEx.bulkLoad(sorted, sorted.slice(), NODE_SIZE, compare);
}
