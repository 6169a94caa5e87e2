import type { BatchContext } from "../layers/batch/engine.js";
import type { LiveState, RefreshPolicy, Scheduler } from "../layers/batch/scheduler.js";
import type { ServingLayer } from "../layers/serving/serving-layer.js";
import { untilVisible } from "../layers/serving/waiting.js";
import type { Stream } from "../model/definitions/model.js";
import { sleep } from "../runtime/notifier.js";

/** A refresh is being outrun once real time has grown to this many times the size at which it is due, or more. */
const OUTRUN = { times: 1.2, atLeast: 50_000 };

/** Ingest must go on while the speed layer is down, or a refresh is stuck. */
const LONGEST_HOLD_MS = 10_000;

interface Node {
  readonly context: BatchContext;
  readonly policy: RefreshPolicy;
  readonly state: LiveState;
  readonly serving: ServingLayer;
  readonly scheduler: Scheduler;
}

/**
 * Keeps writes to mutable streams from outrunning a refresh that shares their cores. Whatever that has not read by
 * its end is worked out again by the handover and indexed again after the flip, while answers stand still.
 *
 * So writes go in by rounds. Each is stored at once, but its answer, which its sender waits for, is held until the
 * round's first write is visible, and then for as long again.
 */
export class BackPressure {
  readonly #node: Node;
  #hold: Promise<void> | undefined;

  constructor(node: Node) {
    this.#node = node;
  }

  async pace<T>(stream: Stream, writing: Promise<T>): Promise<T> {
    if (!stream.mutable) return writing;
    if (!this.#hold && this.#isOutrun()) this.#hold = this.#after(writing, stream).then(() => (this.#hold = undefined));
    const [result] = await Promise.all([writing, this.#hold]);
    return result;
  }

  #isOutrun(): boolean {
    const { scheduler, policy } = this.#node;
    if (!scheduler.worksHere) return false;
    return this.#node.state.realtimeEvents >= Math.max(OUTRUN.times * policy.afterEvents, OUTRUN.atLeast);
  }

  async #after(writing: Promise<unknown>, { name }: Stream): Promise<void> {
    const { context, serving, scheduler } = this.#node;
    const { clock } = context;
    const over = new AbortController();
    const { signal } = over;
    const startedAt = clock.monotonic();
    const rest = writing
      .then(() => untilVisible(serving, name, signal))
      .then(() => sleep(clock, clock.monotonic() - startedAt, signal))
      .catch(() => undefined); // A write that fails is its caller's to report.
    await Promise.race([rest, scheduler.idle(), sleep(clock, LONGEST_HOLD_MS, signal)]);
    over.abort();
  }
}
