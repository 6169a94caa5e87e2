/** Sorted sequences that come a chunk at a time, so that they may be larger than memory. */
import type { Row } from "../../model/definitions/model.js";
import type { Compare } from "../../model/rows/order.js";
import { jsonLengthOf } from "../../model/rows/row-size.js";
import { at } from "../../runtime/arrays.js";
import { thresholds } from "../../runtime/thresholds.js";

/** A chunk may be empty. */
export type Chunks<T = Row> = AsyncIterable<readonly T[]> | Iterable<readonly T[]>;

/**
 * Both sequences in one order. Two items that compare equal both stay, the older first, unless `onTie` makes one of
 * them. It reads little further than its reader has come.
 */
export async function* merged<T extends object>(
  older: Chunks<T>,
  newer: Chunks<T>,
  compare: Compare<T>,
  onTie?: (older: T, newer: T) => T,
): AsyncGenerator<readonly T[]> {
  const left = new Cursor(older);
  const right = new Cursor(newer);
  for (let length = thresholds.shortestChunk; await bothFilled(left, right); length = longer(length)) {
    const gap = compare(left.last, right.head);
    if (gap < 0 || (gap === 0 && !onTie)) {
      yield left.take(length);
      continue;
    }
    const chunk: T[] = [];
    while (chunk.length < length && left.hasHead && right.hasHead) {
      const order = compare(left.head, right.head);
      if (order === 0 && onTie) chunk.push(onTie(left.shift(), right.shift()));
      else chunk.push(order <= 0 ? left.shift() : right.shift());
    }
    yield chunk;
  }
  yield* left.rest();
  yield* right.rest();
}

/** Each of `removed` takes away the first item that compares equal to it. */
export async function* without<T extends object>(
  items: Chunks<T>,
  removed: Chunks<T>,
  compare: Compare<T>,
): AsyncGenerator<readonly T[]> {
  const left = new Cursor(items);
  const right = new Cursor(removed);
  for (let length = thresholds.shortestChunk; await bothFilled(left, right); length = longer(length)) {
    const chunk: T[] = [];
    while (chunk.length < length && left.hasHead && right.hasHead) {
      const order = compare(left.head, right.head);
      if (order >= 0) right.shift();
      if (order === 0) left.shift();
      if (order < 0) chunk.push(left.shift());
    }
    yield chunk;
  }
  yield* left.rest();
}

/** Merges sequences that get shorter towards the end, so that most items pass through few merges. Oldest first. */
export function stacked<T extends object>(
  [oldest = [], ...rest]: readonly Chunks<T>[],
  compare: Compare<T>,
  onTie?: (older: T, newer: T) => T,
): Chunks<T> {
  return rest.length === 0 ? oldest : merged(oldest, stacked(rest, compare, onTie), compare, onTie);
}

export async function* mapChunks<T, Out>(
  chunks: Chunks<T>,
  change: (chunk: readonly T[]) => readonly Out[],
): AsyncGenerator<readonly Out[]> {
  for await (const chunk of chunks) yield change(chunk);
}

/** The same items in chunks of this many, or fewer if their JSON passes `chunkLength`. None is empty. */
export async function* gathered<T>(
  chunks: Chunks<T>,
  count: number,
  lengthOf: (item: T) => number = jsonLengthOf,
): AsyncGenerator<readonly T[], void> {
  let items: T[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    for (const item of chunk) {
      length += lengthOf(item);
      if (items.push(item) < count && length < thresholds.chunkLength) continue;
      yield items;
      [items, length] = [[], 0];
    }
  }
  if (items.length > 0) yield items;
}

/** The items from `start` on. */
export function* restOf<T>(items: readonly T[], start: number): Generator<readonly T[], void, void> {
  for (let length = thresholds.shortestChunk; start < items.length; start += length, length = longer(length)) {
    yield items.slice(start, start + length);
  }
}

/** The items that `next` gives, up to the first that is undefined. */
export function* chunksFrom<T extends object>(next: () => T | undefined): Generator<readonly T[], void, void> {
  for (let length = thresholds.shortestChunk, item = next(); item; length = longer(length)) {
    const chunk: T[] = [];
    for (; item && chunk.length < length; item = next()) chunk.push(item);
    yield chunk;
  }
}

function longer(length: number): number {
  return Math.min(4 * length, thresholds.longestChunk);
}

async function bothFilled<T extends object>(left: Cursor<T>, right: Cursor<T>): Promise<boolean> {
  // Both reads end before either failure is reported, so that nothing goes on behind the caller's back.
  const outcomes = await Promise.allSettled([left.fill(), right.fill()]);
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  return left.hasHead && right.hasHead;
}

class Cursor<T extends object> {
  readonly #chunks: AsyncIterator<readonly T[]> | Iterator<readonly T[]>;
  #chunk: readonly T[] = [];
  #place = 0;

  constructor(chunks: Chunks<T>) {
    this.#chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  get hasHead(): boolean {
    return this.#place < this.#chunk.length;
  }

  get head(): T {
    return at(this.#chunk, this.#place);
  }

  /** Of the chunk at hand. */
  get last(): T {
    return at(this.#chunk, this.#chunk.length - 1);
  }

  shift(): T {
    return at(this.#chunk, this.#place++);
  }

  take(length: number): readonly T[] {
    const items = this.#chunk.slice(this.#place, this.#place + length);
    this.#place += items.length;
    return items;
  }

  /** Afterwards it has a head, unless the sequence has ended. */
  async fill(): Promise<boolean> {
    while (!this.hasHead) {
      const next = await this.#chunks.next();
      if (next.done) return false;
      this.#chunk = next.value;
      this.#place = 0;
    }
    return true;
  }

  async *rest(): AsyncGenerator<readonly T[]> {
    for (let length = thresholds.shortestChunk; await this.fill(); length = longer(length)) yield this.take(length);
  }
}
