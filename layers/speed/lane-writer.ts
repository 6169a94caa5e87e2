import { type Stream, streamNamed, type View } from "../../model/definitions/model.js";
import { at } from "../../runtime/arrays.js";
import { thresholds } from "../../runtime/thresholds.js";
import type { LayerContext } from "../context/context.js";
import { deadlineOf } from "../forgetting/expiry.js";
import { effectsOf, readEntries, type IndexedRecords, indexedRecordsOf } from "../records/changes.js";
import { recordLinesIn, type RecordLine, lineOf } from "../records/record-lines.js";
import { type Deadline, type Delta, DeltaChain, type Link, linkOf } from "../seam/delta-chain.js";
import { type Generation, hasView, streamAsBuilt } from "../seam/generation.js";
import { MANIFEST } from "../seam/manifest.js";
import type { FeedPage, LaneFeed, LifetimeOf, Mark, StoredEvent } from "../store/port.js";
import { foldPage } from "./page-fold.js";

/** Behind a backlog, pages grow to so many times the usual, which saves commits and rows. */
const LARGEST_PAGE = 8;

/** A feed that never runs dry is taken to be at its end after this many pages that were far from full. */
const SHORT_PAGES = 10;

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
 *
 * In a mutable stream a delta also holds the new state of its records. The batch index and the deltas before it thus
 * give any writer the old versions to take back.
 */
export class LaneWriter {
  readonly #context: LayerContext;
  readonly #generation: Generation;
  readonly #stream: Stream;
  readonly #chain: DeltaChain;
  readonly #views: readonly View[];
  readonly #records: IndexedRecords | undefined;
  /** The last delta whose records the index has. */
  #indexedSeq = 0;
  #progress: Progress | undefined;
  /** As the container was set when this writer took its first page. */
  #expiry: { readonly lifetimeOf: LifetimeOf | undefined } | undefined;
  #lastPageLength = 0;

  constructor(context: LayerContext, generation: Generation, lane: number) {
    const { stream, origin } = at(generation.lanes, lane);
    this.#context = context;
    this.#generation = generation;
    this.#stream = streamAsBuilt(generation, streamNamed(context.model, stream));
    this.#chain = new DeltaChain(context.store, generation, lane);
    this.#views = this.#stream.views.filter((view) => hasView(generation, view));
    this.#records = indexedRecordsOf(context.store, this.#stream, generation.streams[stream], origin);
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

    const { feedEvents } = thresholds;
    const page = await feed.next(Math.max(feedEvents, Math.min(4 * this.#lastPageLength, LARGEST_PAGE * feedEvents)));
    if (page.events.length === 0) {
      this.#progress = progress;
      return false;
    }

    const { delta, records } = await this.#deltaAfter(link, page);
    const won = await this.#chain.append(delta);
    if (won) this.#index(delta.seq, records);
    this.#lastPageLength = page.events.length;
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

  /**
   * Writes until the chain has seen the end of the feed, and returns the `seq` that has. In an attached container an
   * update moves a document there, so a chain that stops at any fixed mark may lack one that another has shown.
   */
  async runToEnd(signal: AbortSignal): Promise<number> {
    for (let short = 0; short < SHORT_PAGES && (await this.step());) {
      signal.throwIfAborted();
      if (this.#lastPageLength < thresholds.feedEvents / 2) short++;
    }
    return this.#progress?.link.seq ?? 0;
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

  async #deltaAfter(
    { seq }: Link,
    { events, position }: FeedPage,
  ): Promise<{ delta: Delta; records: readonly RecordLine[] }> {
    if (this.#records) {
      await this.#spill(this.#records);
      for await (const delta of this.#chain.between(this.#indexedSeq, seq)) {
        this.#index(delta.seq, recordLinesIn(delta.records ?? ""));
        await this.#spill(this.#records);
      }
    }
    const entries = readEntries(this.#stream, events);
    const { changes, records } = await effectsOf(this.#stream, this.#records, entries);
    const folded = foldPage(this.#stream, this.#views, changes);
    const lines = this.#records && { records: records.map(lineOf).join("") };
    const deadline = this.#stream.attach && (await this.#deadlineOf(events));
    return { delta: { kind: "delta", seq: seq + 1, position, sealed: false, ...folded, ...lines, deadline }, records };
  }

  async #deadlineOf(documents: readonly StoredEvent[]): Promise<Deadline | undefined> {
    this.#expiry ??= { lifetimeOf: await this.#context.store.master.expiry(this.#stream.name) };
    return this.#expiry.lifetimeOf && deadlineOf(documents, this.#expiry.lifetimeOf);
  }

  /**
   * The runs are this writer's alone. No generation lists them, so they expire with the one that they were written for.
   * They are never merged, since that would hold the lane up for long.
   */
  async #spill({ index }: IndexedRecords): Promise<void> {
    if (index.holds(thresholds.unstoredInSpeed)) await index.spill(this.#generation.id);
  }

  #index(seq: number, records: readonly RecordLine[]): void {
    this.#records?.index.apply(records);
    this.#indexedSeq = seq;
  }
}
