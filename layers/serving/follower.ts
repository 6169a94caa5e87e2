import { at } from "../../runtime/arrays.js";
import { allEnded } from "../../runtime/notifier.js";
import type { LayerContext } from "../context/context.js";
import type { RunSource } from "../runs/stored-run.js";
import { noteDamage } from "../seam/damage.js";
import { DeltaChain, type Delta } from "../seam/delta-chain.js";
import { Damage, missing } from "../seam/documents.js";
import { lanesOf, type Generation } from "../seam/generation.js";
import type { Store } from "../store/port.js";
import { Snapshot } from "./snapshot.js";

/** A feed may say "nothing new" too early, but not this often in a row. */
const MAX_EMPTY_READS = 20;

/** Follows one generation's deltas through the real-time container's change feed, and keeps its latest snapshot. */
export class Follower {
  readonly lanes: readonly number[];
  readonly #store: Store;
  readonly #chains: readonly DeltaChain[];
  readonly #feeds: readonly (() => Promise<Delta[]>)[];
  #snapshot: Snapshot;

  private constructor({ model, store }: LayerContext, generation: Generation, source: RunSource) {
    this.lanes = lanesOf(generation, model);
    this.#store = store;
    this.#chains = generation.lanes.map((_, lane) => new DeltaChain(store, generation, lane));
    this.#feeds = this.#chains.map((chain) => chain.follow());
    this.#snapshot = Snapshot.atCut(model, generation, source);
  }

  /**
   * Resolves once every stored delta is applied. The first snapshot therefore covers all that an earlier process, or
   * the previous generation, can have shown.
   */
  static async load(context: LayerContext, generation: Generation, source: RunSource): Promise<Follower> {
    const follower = new Follower(context, generation, source);
    await allEnded(follower.lanes.map((lane) => follower.#unlessDamaged(lane, () => follower.#loadLane(lane))));
    return follower;
  }

  get snapshot(): Snapshot {
    return this.#snapshot;
  }

  /** Applies a lane's next deltas, and says whether there were any. One call at a time per lane. */
  async step(lane: number): Promise<boolean> {
    return (await this.#unlessDamaged(lane, () => this.#applyNext(lane))) ?? false;
  }

  /** Damage must not stop the node, which has to be running to mend it. */
  async #unlessDamaged<T>(lane: number, work: () => Promise<T>): Promise<T | undefined> {
    try {
      const { damage } = at(this.#snapshot.lanes, lane);
      if (!damage) return await work();
      await noteDamage(this.#store, damage); // The first note may have failed.
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      this.#snapshot = this.#snapshot.damagedAt(lane, error);
      await noteDamage(this.#store, error);
    }
    return undefined;
  }

  async #applyNext(lane: number): Promise<boolean> {
    const deltas = await at(this.#feeds, lane)();
    for (const delta of deltas) this.#snapshot = this.#snapshot.plus(lane, delta);
    return deltas.length > 0;
  }

  async #loadLane(lane: number): Promise<void> {
    const { id, lanes } = this.#snapshot.generation;
    const target = Math.max((await at(this.#chains, lane).tip()).seq, at(lanes, lane).handoverSeq);
    for (let empty = 0; this.#seqOf(lane) < target; empty = (await this.#applyNext(lane)) ? 0 : empty + 1) {
      if (empty === MAX_EMPTY_READS) throw missing(`The delta ${id}:${lane}:${this.#seqOf(lane) + 1}`);
    }
  }

  #seqOf(lane: number): number {
    return at(this.#snapshot.lanes, lane).seq;
  }
}
