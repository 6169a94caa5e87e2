import { randomUUID } from "node:crypto";
import { type FileHandle, mkdir, open, rm } from "node:fs/promises";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import type { Row, View } from "../../model/definitions/model.js";
import { Fold } from "../../model/events/fold.js";
import { type Compare, storedOrder } from "../../model/rows/order.js";
import { jsonLengthOf } from "../../model/rows/row-size.js";
import { combineRows } from "../../model/rows/rows.js";
import { at } from "../../runtime/arrays.js";
import { thresholds } from "../../runtime/thresholds.js";
import { type Chunks, gathered, merged, restOf } from "./sorted-rows.js";

/** The merge holds a block of every spill, so blocks are short. */
const BLOCKS_PER_CHUNK = 16;

interface Block {
  readonly position: number;
  readonly length: number;
}

/** Sorts as many rows as fit in memory. */
export interface HeldSort {
  readonly size: number;
  add(row: Row): void;
  rows(): Row[];
}

export interface Sorting {
  readonly hold: () => HeldSort;
  readonly compare: Compare;
  /** Makes one of two rows that compare equal. Without it both stay, the earlier first. */
  readonly onTie?: (earlier: Row, later: Row) => Row;
}

/** Partial rows by key, with one for each key. Some may be gone. */
export function nettingByKey(view: View): Sorting {
  const { compare } = storedOrder(view, "key");
  const hold = (): HeldSort => {
    const fold = new Fold(view);
    return {
      get size() {
        return fold.size;
      },
      add: (row) => fold.addRow(row),
      rows: () => fold.rows().sort(compare),
    };
  };
  return { hold, compare, onTie: (a, b) => combineRows(view, a, b) };
}

/** Sorts any number of rows: it spills them to the disk. */
export class SpillingSorter {
  readonly #sorting: Sorting;
  readonly #scratch: () => string;
  readonly #spills: Block[][] = [];
  #file: { readonly path: string; readonly handle: FileHandle; length: number } | undefined;
  #held: HeldSort;
  #heldLength = 0;

  constructor(sorting: Sorting, scratch: () => string) {
    this.#sorting = sorting;
    this.#held = sorting.hold();
    this.#scratch = scratch;
  }

  async add(rows: readonly Row[]): Promise<void> {
    for (const row of rows) this.#held.add(row);
    this.#heldLength += jsonLengthOf(rows);
    if (this.#held.size >= thresholds.spillRows || this.#heldLength >= thresholds.heldLength) await this.#spill();
  }

  /** Call it once, after the last `add`. */
  sorted(): Chunks {
    return this.#merged([...this.#spills.map((blocks) => this.#read(blocks)), this.#takeHeld()]);
  }

  async close(): Promise<void> {
    if (!this.#file) return;
    await this.#file.handle.close();
    await rm(this.#file.path, { force: true });
  }

  #merged(parts: readonly Chunks[]): Chunks {
    if (parts.length === 1) return at(parts, 0);
    const half = parts.length >> 1;
    const { compare, onTie } = this.#sorting;
    return merged(this.#merged(parts.slice(0, half)), this.#merged(parts.slice(half)), compare, onTie);
  }

  #takeHeld(): Chunks {
    const rows = this.#held.rows();
    this.#held = this.#sorting.hold();
    this.#heldLength = 0;
    return restOf(rows, 0);
  }

  async #spill(): Promise<void> {
    if (!this.#file) {
      await mkdir(this.#scratch(), { recursive: true });
      const path = join(this.#scratch(), `${randomUUID()}.rows`);
      this.#file = { path, handle: await open(path, "a+"), length: 0 };
    }
    const blocks: Block[] = [];
    const lengthOf = (row: Row): number => BLOCKS_PER_CHUNK * jsonLengthOf(row);
    for await (const rows of gathered(this.#takeHeld(), thresholds.spillBlockRows, lengthOf)) {
      const bytes = serialize(rows);
      await this.#file.handle.appendFile(bytes);
      blocks.push({ position: this.#file.length, length: bytes.length });
      this.#file.length += bytes.length;
    }
    this.#spills.push(blocks);
  }

  async *#read(blocks: readonly Block[]): AsyncGenerator<readonly Row[]> {
    for (const { position, length } of blocks) {
      const bytes = Buffer.alloc(length);
      await this.#file?.handle.read(bytes, 0, length, position);
      yield deserialize(bytes) as Row[];
    }
  }
}
