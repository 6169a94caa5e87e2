import { randomUUID } from "node:crypto";
import { mkdir, open, rm, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import type { Row, View } from "../../model/definitions/model.js";
import { cellOf } from "../../model/rows/rows.js";
import { compareValues, type Value } from "../../model/values/value.js";
import { at } from "../../runtime/arrays.js";
import { gathered, merged, restOf, type Chunks } from "./sorted-rows.js";

/** With this many rows in memory, they are sorted and put on the disk. */
const MOST_HELD = 100_000;

const ROWS_PER_BLOCK = 1000;

type Score = Value | null;

interface Block {
  readonly position: number;
  readonly length: number;
}

/**
 * Puts rows in rank order, on the disk if they are many. They must come by key. That already breaks the ties, so only
 * the first measure is ever compared.
 */
export class RankSorter {
  readonly #scoreOf: (row: Row) => Score;
  readonly #scratch: () => string;
  readonly #mostHeld: number;
  readonly #spills: Block[][] = [];
  #file: { readonly path: string; readonly handle: FileHandle; length: number } | undefined;
  #byScore = new Map<Score, Row[]>();
  #held = 0;

  constructor(view: View, scratch: () => string, mostHeld = MOST_HELD) {
    const first = at(view.measures, 0);
    this.#scoreOf = (row) => cellOf(row, first);
    this.#scratch = scratch;
    this.#mostHeld = mostHeld;
  }

  async add(rows: readonly Row[]): Promise<void> {
    for (const row of rows) {
      const score = this.#scoreOf(row);
      if (!this.#byScore.get(score)?.push(row)) this.#byScore.set(score, [row]);
    }
    this.#held += rows.length;
    if (this.#held >= this.#mostHeld) await this.#spill();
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
    const compare = (a: Row, b: Row): number => descending(this.#scoreOf(a), this.#scoreOf(b));
    return merged(this.#merged(parts.slice(0, half)), this.#merged(parts.slice(half)), compare);
  }

  #takeHeld(): Chunks {
    const rows: Row[] = [];
    for (const score of [...this.#byScore.keys()].sort(descending)) {
      for (const row of this.#byScore.get(score) ?? []) rows.push(row);
    }
    this.#byScore = new Map();
    this.#held = 0;
    return restOf(rows, 0);
  }

  async #spill(): Promise<void> {
    if (!this.#file) {
      await mkdir(this.#scratch(), { recursive: true });
      const path = join(this.#scratch(), `${randomUUID()}.ranks`);
      this.#file = { path, handle: await open(path, "a+"), length: 0 };
    }
    const blocks: Block[] = [];
    for await (const rows of gathered(this.#takeHeld(), ROWS_PER_BLOCK)) {
      const bytes = Buffer.from(JSON.stringify(rows));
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
      yield JSON.parse(bytes.toString()) as Row[];
    }
  }
}

/** Nulls come last. */
function descending(a: Score, b: Score): number {
  if (a === b) return 0;
  return a === null ? 1 : b === null ? -1 : compareValues(b, a);
}
