import { chunksOf, mergeableTail } from "../../runtime/arrays.js";
import { thresholds } from "../../runtime/thresholds.js";
import { mapChunks, stacked, type Chunks } from "../runs/sorted-rows.js";
import type { ListedRecords } from "../seam/generation.js";
import type { GenerationId, Position, Store } from "../store/port.js";
import type { RecordLine } from "./record-lines.js";
import { RecordRun, type RecordTarget } from "./record-run.js";

/** The state of a record of which nothing need be remembered. It is stored only to hide an older state. */
export const FORGOTTEN = "[null]";

/**
 * The state of each record of a mutable stream, by key: the recent ones in memory, over a stack of stored runs. It is
 * where the old version of an update comes from, since no feed gives one. Keys and states are JSON text.
 */
export class RecordIndex {
  readonly #store: Store;
  readonly #lane: Position | undefined;
  /** Oldest first. */
  #runs: readonly RecordRun[];
  readonly #recent = new Map<string, string>();
  /** Of states that were replaced too, since one that was cut from a delta keeps all of that in memory. */
  #appliedLength = 0;

  /** With the origin of a `lane`, it is for that lane's records alone, and leaves out the runs of other lanes. */
  constructor(store: Store, runs: readonly ListedRecords[], lane?: Position) {
    this.#store = store;
    this.#lane = lane;
    const relevant = runs.filter((listed) => lane === undefined || (listed.lane ?? lane) === lane);
    this.#runs = relevant.map((listed) => new RecordRun(store, listed));
  }

  /** Whether it has this many records in memory, or fewer that are large. */
  holds(records: number): boolean {
    return this.#recent.size >= records || this.#appliedLength >= thresholds.heldLength;
  }

  /** For each key, its state if it has one. */
  async lookUp(keys: readonly string[]): Promise<(string | undefined)[]> {
    const states = keys.map((key) => this.#recent.get(key));
    for (const run of this.#runs.toReversed()) if (states.includes(undefined)) await run.lookUp(keys, states);
    return states;
  }

  apply(entries: Iterable<RecordLine>): void {
    for (const [key, state] of entries) {
      this.#recent.set(key, state);
      this.#appliedLength += key.length + state.length;
    }
  }

  /** Writes what is in memory as a run of the generation. */
  async spill(generation: GenerationId): Promise<void> {
    const target = this.#targetIn(generation);
    this.#runs = [...this.#runs, await RecordRun.write(target, this.#recentByKey(), this.#recent.size)];
    this.#recent.clear();
    this.#appliedLength = 0;
  }

  /** The same, and then merges the runs that have piled up, and lists the result. */
  async store(generation: GenerationId): Promise<ListedRecords[]> {
    if (this.#recent.size === 0) return this.#runs.map(({ listed }) => listed);
    await this.spill(generation);
    const target = this.#targetIn(generation);
    const { lane } = target;
    // A lane must not copy another's records, which that one may be changing.
    const shared = lane === undefined ? 0 : this.#runs.findLastIndex(({ listed }) => listed.lane !== lane) + 1;
    const tail = mergeableTail(this.#runs.slice(shared), ({ listed }) => listed.records);
    if (tail.length > 0) {
      const below = this.#runs.slice(0, -tail.length);
      const merged = stacked(
        tail.map((run) => run.entries()),
        byKey,
        (_, newer) => newer,
      );
      const most = tail.reduce((sum, { listed }) => sum + listed.records, 0);
      this.#runs = [
        ...below,
        await RecordRun.write(target, below.length > 0 ? merged : withoutForgotten(merged), most),
      ];
    }
    return this.#runs.map(({ listed }) => listed);
  }

  #targetIn(generation: GenerationId): RecordTarget {
    return { store: this.#store, generation, lane: this.#lane };
  }

  *#recentByKey(): Generator<RecordLine[]> {
    for (const keys of chunksOf([...this.#recent.keys()].sort(), thresholds.recordsPerChunk)) {
      yield keys.map((key) => [key, this.#recent.get(key) ?? FORGOTTEN]);
    }
  }
}

function byKey([a]: RecordLine, [b]: RecordLine): number {
  return a < b ? -1 : Number(a > b);
}

function withoutForgotten(chunks: Chunks<RecordLine>): Chunks<RecordLine> {
  return mapChunks(chunks, (entries) => entries.filter(([, state]) => state !== FORGOTTEN));
}
