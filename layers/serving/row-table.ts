import type { Row } from "../../model/definitions/model.js";
import type { Compare } from "../../model/rows/order.js";
import { at } from "../../runtime/arrays.js";
import { thresholds } from "../../runtime/thresholds.js";

/** Never empty. */
interface Leaf<Note> {
  readonly rows: readonly Row[];
  readonly notes: readonly Note[];
  readonly last: Row;
}

/** Where a key is in a table, or would go. */
export interface TablePlace<Note> {
  readonly leaf: number;
  readonly offset: number;
  /** Both undefined if the table lacks the key. */
  readonly row: Row | undefined;
  readonly note: Note | undefined;
}

/**
 * Sorted rows, each with a note. Immutable: a table shares with the one that it grew from every leaf that has not changed.
 *
 * Comparing rows is what costs. A general tree searches from its root to read a key, and again to write it. Here the
 * keys come in order, so each search starts where the last one ended, and writing needs none.
 */
export class RowTable<Note> {
  readonly #compare: Compare;
  readonly #leaves: readonly Leaf<Note>[];

  constructor(compare: Compare, leaves: readonly Leaf<Note>[] = []) {
    this.#compare = compare;
    this.#leaves = leaves;
  }

  /** `earlier` is the place of a key before this one, if one is at hand. */
  placeOf(key: Row, earlier?: TablePlace<Note>): TablePlace<Note> {
    const leaf = this.#leafOf(key, earlier?.leaf);
    const { rows, notes } = this.#leaves[leaf] ?? NO_LEAF;
    let low = leaf === earlier?.leaf ? earlier.offset : 0;
    for (let high = rows.length; low < high;) {
      const offset = (low + high) >>> 1;
      const order = this.#compare(rows[offset] as Row, key);
      if (order === 0) return { leaf, offset, row: rows[offset], note: notes[offset] };
      if (order < 0) low = offset + 1;
      else high = offset;
    }
    return { leaf, offset: low, row: undefined, note: undefined };
  }

  /** Gives the rows one by one, from `from` on (inclusive), and then undefined. */
  reader(from?: Row): () => Row | undefined {
    let { leaf, offset } = from ? this.placeOf(from) : { leaf: 0, offset: 0 };
    return () => {
      if (offset === this.#leaves[leaf]?.rows.length) {
        leaf++;
        offset = 0;
      }
      return this.#leaves[leaf]?.rows[offset++];
    };
  }

  *entries(): Generator<[Row, Note]> {
    for (const { rows, notes } of this.#leaves) {
      for (const [offset, row] of rows.entries()) yield [row, notes[offset] as Note];
    }
  }

  editor(): Editor<Note> {
    return new Editor(this.#compare, this.#leaves);
  }

  /** The first leaf that does not end before the key, or else the last. From a `start` it looks in doubling strides. */
  #leafOf(key: Row, start?: number): number {
    const endsBefore = (leaf: number): boolean => this.#compare((this.#leaves[leaf] as Leaf<Note>).last, key) < 0;
    let low = start ?? 0;
    let high = this.#leaves.length - 1;
    for (let stride = start === undefined ? Infinity : 0; low < high;) {
      const probe = Math.min(low + stride, (low + high) >>> 1);
      if (endsBefore(probe)) low = probe + 1;
      else high = probe;
      stride = 2 * stride + 1;
    }
    return low;
  }
}

const NO_LEAF = { rows: [], notes: [] };

/** Copies the old leaves from left to right, with the new rows among them. */
class Editor<Note> {
  readonly #compare: Compare;
  readonly #old: readonly Leaf<Note>[];
  readonly #leaves: Leaf<Note>[] = [];
  /** The old leaf that is being rewritten, how much of it has been passed, and what it has become so far. */
  #leaf = 0;
  #passed = 0;
  readonly #rows: Row[] = [];
  readonly #notes: Note[] = [];
  #length = 0;

  constructor(compare: Compare, old: readonly Leaf<Note>[]) {
    this.#compare = compare;
    this.#old = old;
  }

  /** Takes keys in order, each with its place in the old table. Without a row, the key leaves the table. */
  put(place: TablePlace<Note>, row: Row | undefined, note: Note): void {
    if (place.leaf !== this.#leaf) this.#moveTo(place.leaf);
    this.#copyUntil(place.offset);
    if (place.row) this.#passed++;
    if (!row) return;
    this.#rows[this.#length] = row;
    this.#notes[this.#length++] = note;
  }

  end(): RowTable<Note> {
    this.#moveTo(this.#old.length);
    return new RowTable(this.#compare, this.#leaves);
  }

  #moveTo(leaf: number): void {
    if (this.#length + this.#passed > 0) this.#endLeaf();
    for (; this.#leaf < leaf; this.#leaf++) this.#leaves.push(this.#old[this.#leaf] as Leaf<Note>);
  }

  #copyUntil(offset: number): void {
    const { rows, notes } = this.#old[this.#leaf] ?? NO_LEAF;
    for (; this.#passed < Math.min(offset, rows.length); this.#passed++) {
      this.#rows[this.#length] = rows[this.#passed] as Row;
      this.#notes[this.#length++] = notes[this.#passed] as Note;
    }
  }

  #endLeaf(): void {
    this.#copyUntil(Infinity);
    const each = Math.ceil(this.#length / Math.ceil(this.#length / thresholds.leafRows));
    for (let start = 0; start < this.#length; start += each) {
      const end = Math.min(start + each, this.#length);
      const last = at(this.#rows, end - 1);
      this.#leaves.push({ rows: this.#rows.slice(start, end), notes: this.#notes.slice(start, end), last });
    }
    this.#leaf++;
    this.#passed = 0;
    this.#length = 0;
  }
}
