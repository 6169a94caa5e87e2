import { at } from "../../runtime/arrays.js";
import { allEnded } from "../../runtime/notifier.js";
import type { LayerContext } from "../context/context.js";
import { DeltaChain, type Delta } from "../seam/delta-chain.js";
import { missing } from "../seam/documents.js";
import { lanesOf, type Generation } from "../seam/generation.js";
import type { PageCache } from "./page-cache.js";
import { Snapshot } from "./snapshot.js";

/** A feed may say "nothing new" too early, but not this often in a row. */
const MAX_EMPTY_READS = 20;

/** Follows one generation's deltas through the real-time container's change feed, and keeps its latest snapshot. */
export class Follower {
  readonly lanes: readonly number[];
  readonly #chains: readonly DeltaChain[];
  readonly #feeds: readonly (() => Promise<Delta[]>)[];
  #snapshot: Snapshot;

  private constructor({ model, store }: LayerContext, generation: Generation, cache: PageCache) {
    this.lanes = lanesOf(generation, model);
    this.#chains = generation.lanes.map((_, lane) => new DeltaChain(store, generation, lane));
    this.#feeds = this.#chains.map((chain) => chain.follow());
    this.#snapshot = Snapshot.atCut(model, generation, cache);
  }

  /**
   * Resolves once every stored delta is applied. The first snapshot therefore covers all that an earlier process, or
   * the previous generation, can have shown.
   */
  static async load(context: LayerContext, generation: Generation, cache: PageCache): Promise<Follower> {
    const follower = new Follower(context, generation, cache);
    await allEnded(follower.lanes.map((lane) => follower.#loadLane(lane)));
    return follower;
  }

  get snapshot(): Snapshot {
    return this.#snapshot;
  }

  /** Applies a lane's next deltas, and says whether there were any. One call at a time per lane. */
  async step(lane: number): Promise<boolean> {
    const deltas = await at(this.#feeds, lane)();
    for (const delta of deltas) this.#snapshot = this.#snapshot.plus(lane, delta);
    return deltas.length > 0;
  }

  async #loadLane(lane: number): Promise<void> {
    const { id, lanes } = this.#snapshot.generation;
    const target = Math.max((await at(this.#chains, lane).tip()).seq, at(lanes, lane).handoverSeq);
    for (let empty = 0; this.#seqOf(lane) < target; empty = (await this.step(lane)) ? 0 : empty + 1) {
      if (empty === MAX_EMPTY_READS) throw missing(`The delta ${id}:${lane}:${this.#seqOf(lane) + 1}`);
    }
  }

  #seqOf(lane: number): number {
    return at(this.#snapshot.lanes, lane).seq;
  }
}
