import { BrackishError, reasonOf } from "../../runtime/errors.js";
import { Serial, sleep } from "../../runtime/notifier.js";
import type { LayerContext } from "../context/context.js";
import type { Generation } from "../seam/generation.js";
import type { GenerationId } from "../store/port.js";
import type { RefreshRequest } from "./refresh.js";

const CHECK_EVERY_MS = 250;
/** However soon documents expire, they cause no more than one refresh in this time. */
const EXPIRY_PAUSE_MS = 10_000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 300_000;

export interface RefreshPolicy {
  /** Refresh when the live generation is this old and has real-time events. Infinity for never. */
  readonly everyMs: number;
  /** Refresh when the real-time views hold this many events. Infinity for never. */
  readonly afterEvents: number;
}

export const DEFAULT_POLICY: RefreshPolicy = { everyMs: 600_000, afterEvents: 250_000 };

/** What the decision to refresh rests on. */
export interface LiveState {
  readonly generation: Generation;
  /** In a mutable stream, every version and deletion counts. */
  readonly realtimeEvents: number;
  /** When a refresh is due even without events: to look for deleted documents, or to drop old text. */
  readonly nextUpkeep: number;
  /** When a refresh is due so that the real-time documents are archived before they expire. Infinity for never. */
  readonly archiveBy: number;
  /** Some view cannot answer until the next refresh. */
  readonly outdated: boolean;
  /** The views may count events that were erased. */
  readonly awaitsErasure: boolean;
  /** One of the generation's documents cannot be read. */
  readonly damaged: boolean;
}

export type Trigger = "request" | "definitions" | "erasure" | "damage" | "size" | "schedule" | "expiry" | "upkeep";

export interface SchedulerOptions {
  readonly policy: RefreshPolicy;
  readonly refresh: (request: RefreshRequest) => Promise<Generation>;
  /** Undefined while it is not for this node to refresh. */
  readonly observe: () => LiveState | undefined;
  /** Interrupts the running refresh and refuses further ones. */
  readonly signal: AbortSignal;
}

/** The background module: decides when to refresh, and runs one refresh at a time. */
export class Scheduler {
  readonly #context: LayerContext;
  readonly #options: SchedulerOptions;
  readonly #totals = { succeeded: 0, failed: 0, seconds: 0 };
  readonly #refreshes = new Serial();
  #queued: { full: boolean; readonly result: Promise<Generation> } | undefined;
  #progress: string | undefined;
  #isOnExecutors = false;
  #lastBuilt: GenerationId | undefined;
  #failure: { readonly reason: string; readonly delay: number; readonly retryAt: number } | undefined;

  constructor(context: LayerContext, options: SchedulerOptions) {
    this.#context = context;
    this.#options = options;
  }

  /** What the running refresh is doing, if there is one. */
  get progress(): string | undefined {
    return this.#progress;
  }

  /** Whether a refresh is running, and doing its work in this process. */
  get worksHere(): boolean {
    return this.#progress !== undefined && !this.#isOnExecutors;
  }

  /** Of the refreshes that have ended in this process. */
  get totals(): Readonly<{ succeeded: number; failed: number; seconds: number }> {
    return this.#totals;
  }

  /** Why the last refresh failed, if it did. */
  get failure(): string | undefined {
    return this.#failure?.reason;
  }

  /**
   * Resolves with a generation that covers every event acknowledged before the call. A refresh that is already
   * running may have missed some, so all who ask meanwhile share the one after it.
   */
  request(full: boolean, trigger: Trigger = "request"): Promise<Generation> {
    if (!this.#queued) {
      const result = this.#refreshes.run(() => {
        const wantsFull = this.#queued?.full ?? false;
        this.#queued = undefined;
        return this.#refresh(wantsFull, trigger);
      });
      this.#queued = { full, result };
    }
    this.#queued.full ||= full;
    return this.#queued.result;
  }

  /** Refreshes whenever one is due, until the signal aborts. */
  async run(): Promise<void> {
    const { signal } = this.#options;
    while (!signal.aborted) {
      const trigger = this.#due();
      if (trigger) await this.request(false, trigger).catch(() => undefined); // Logged, and kept in `failure`.
      await sleep(this.#context.clock, CHECK_EVERY_MS, signal);
    }
  }

  async idle(): Promise<void> {
    await this.#refreshes.idle;
  }

  #due(): Trigger | undefined {
    const { clock } = this.#context;
    const { policy, observe } = this.#options;
    const state = observe();
    if (!state) return undefined;
    const { generation, realtimeEvents, outdated } = state;
    const observationIsOld = this.#lastBuilt !== undefined && generation.id < this.#lastBuilt;
    const backingOff = this.#failure && clock.monotonic() < this.#failure.retryAt;
    if (this.#progress || observationIsOld || backingOff) return undefined;
    if (outdated) return "definitions";
    if (state.awaitsErasure) return "erasure";
    if (state.damaged) return "damage";
    if (realtimeEvents >= policy.afterEvents) return "size";
    // A generation from the future means that a clock was wrong, which must not stop the schedule.
    const age = Math.abs(clock.now() - generation.createdAt);
    if (realtimeEvents > 0 && age >= policy.everyMs) return "schedule";
    if (clock.now() >= state.archiveBy && age >= EXPIRY_PAUSE_MS) return "expiry";
    if (clock.now() >= state.nextUpkeep) return "upkeep";
    return undefined;
  }

  async #refresh(full: boolean, trigger: Trigger): Promise<Generation> {
    const { clock, log } = this.#context;
    const { refresh, signal } = this.#options;
    const startedAt = clock.monotonic();
    this.#progress = "starting";
    try {
      signal.throwIfAborted();
      const generation = await refresh({
        full,
        requested: trigger === "request",
        signal,
        onProgress: (doing) => (this.#progress = doing),
        onExecutors: (hasSome) => (this.#isOnExecutors = hasSome),
      });
      this.#lastBuilt = generation.id;
      this.#failure = undefined;
      this.#totals.succeeded++;
      log.info(
        { generation: generation.id, trigger, full, ms: Math.round(clock.monotonic() - startedAt) },
        "Refreshed",
      );
      return generation;
    } catch (error) {
      if (signal.aborted)
        throw new BrackishError("SHUTTING_DOWN", "The service is stopping. Refresh again once it is back.");
      const delay = this.#failure ? Math.min(2 * this.#failure.delay, LONGEST_RETRY_MS) : FIRST_RETRY_MS;
      this.#failure = { reason: reasonOf(error), delay, retryAt: clock.monotonic() + delay };
      this.#totals.failed++;
      log.error({ err: error, trigger }, "The refresh failed");
      throw error;
    } finally {
      this.#progress = undefined;
      this.#totals.seconds += (clock.monotonic() - startedAt) / 1000;
    }
  }
}
