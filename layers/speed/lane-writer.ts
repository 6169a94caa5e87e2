import { streamNamed, type Row, type Stream } from "../../model/definitions/model.js";
import { foldStored, setAsideCause } from "../../model/events/set-aside.js";
import { at } from "../../runtime/arrays.js";
import type { LayerContext } from "../context/context.js";
import { DeltaChain, linkOf, type Delta, type Link } from "../seam/delta-chain.js";
import { hasView, type Generation } from "../seam/generation.js";
import { MANIFEST } from "../seam/manifest.js";
import type { FeedPage, LaneFeed, Mark } from "../store/port.js";
import { BoundedFold } from "./bounded-fold.js";

const PAGE_SIZE = 2000;

/** How long a seal may hold a lane up before its refresh is taken for dead. Safety does not depend on it. */
export const SEAL_PATIENCE_MS = 2000;

/** A link, and a feed that stands at its position. */
interface Progress {
  readonly link: Link;
  readonly feed: LaneFeed;
  /** When this writer arrived at the link, by the monotonic clock. */
  readonly since: number;
}

/**
 * Turns one lane of the master's feed into deltas, exactly once.
 *
 * A delta continues from the position in the one before it, and is created only if its `seq` is free. So any number
 * of writers may race or crash: whoever loses, or cannot tell, forgets its page and goes on from what is stored.
 */
export class LaneWriter {
  readonly #context: LayerContext;
  readonly #generation: Generation;
  readonly #stream: Stream;
  readonly #chain: DeltaChain;
  #progress: Progress | undefined;

  constructor(context: LayerContext, generation: Generation, lane: number) {
    this.#context = context;
    this.#generation = generation;
    this.#stream = streamNamed(context.model, at(generation.lanes, lane).stream);
    this.#chain = new DeltaChain(context.store, generation, lane);
  }

  /** Commits at most one delta. Resolves to false when there is nothing to do for now. */
  async step(): Promise<boolean> {
    const progress = this.#progress ?? this.#resumeAt(await this.#chain.tip());
    this.#progress = undefined; // If anything below fails, the feed may be ahead of the chain.
    const { link, feed } = progress;

    if (link.sealed) {
      const lifted = await this.#liftSeal(progress);
      this.#progress = lifted ? { ...progress, link: { ...link, sealed: false } } : progress;
      return lifted;
    }

    const page = await feed.next(PAGE_SIZE);
    if (page.events.length === 0) {
      this.#progress = progress;
      return false;
    }

    const delta = this.#fold(page, link.seq + 1);
    const won = await this.#chain.append(delta);
    this.#progress = won ? { ...progress, link: linkOf(delta) } : this.#resumeAt(await this.#chain.tip(link));
    return true;
  }

  /** Writes until the chain covers the lane's events before the mark, and returns the `seq` that does. */
  async catchUp(mark: Mark, signal: AbortSignal): Promise<number> {
    for (;;) {
      signal.throwIfAborted();
      const { seq, position } = this.#progress?.link ?? this.#chain.start;
      if (await this.#context.store.master.reached(this.#stream.name, position, mark)) return seq;
      await this.step();
    }
  }

  #resumeAt(link: Link): Progress {
    const { store, clock } = this.#context;
    return { link, feed: store.master.feed(this.#stream.name, link.position), since: clock.monotonic() };
  }

  /**
   * A refresh flips the manifest at the version that it read before sealing. Rewriting the manifest unchanged makes
   * that flip fail, and only then is it safe to write past the seal.
   */
  async #liftSeal({ since }: Progress): Promise<boolean> {
    const { store, clock } = this.#context;
    if (clock.monotonic() - since < SEAL_PATIENCE_MS) return false;
    const { id } = this.#generation;
    const { live } = await MANIFEST.update(store, (manifest) => (manifest.live.id === id ? manifest : undefined));
    return live.id === id;
  }

  #fold({ events, position }: FeedPage, seq: number): Delta {
    const folds = this.#stream.views
      .filter((view) => hasView(this.#generation, view))
      .map((view) => new BoundedFold(view));
    const unreadable = events.filter(({ json }) => !foldStored(this.#stream, json, folds));
    const [setAside, cause] = [unreadable.length, unreadable[0] && setAsideCause(this.#stream, unreadable[0])];
    const views: Record<string, Row[]> = {};
    let overgrown: string[] | undefined;
    for (const fold of folds) {
      const rows = fold.rows();
      if (rows) views[fold.view.name] = rows;
      else (overgrown ??= []).push(fold.view.name);
    }
    const tally = { events: events.length - setAside, setAside, cause };
    return { kind: "delta", seq, position, sealed: false, ...tally, views, overgrown };
  }
}
