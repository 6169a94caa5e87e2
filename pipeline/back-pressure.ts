import type { BatchContext } from "../layers/batch/engine.js";
import type { LiveState, RefreshPolicy, Scheduler } from "../layers/batch/scheduler.js";
import type { ServingLayer } from "../layers/serving/serving-layer.js";
import { untilVisible } from "../layers/serving/waiting.js";
import type { Stream } from "../model/definitions/model.js";
import { sleep } from "../runtime/notifier.js";

/** A refresh is being outrun once real time has grown to this many times the size at which it is due, or more. */
const OUTRUN = { times: 1.2, atLeast: 50_000 };

/** From twice that size on, writes rest for so many times as long as they ran. */
const LONGEST_REST = 16;

/** A round of fewer changes rests less, since it adds little to real time, however long it took to become visible. */
const FULL_ROUND = 5000;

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
 * round's first write is visible, and then for a rest.
 */
export class BackPressure {
  readonly #node: Node;
  #hold: Promise<void> | undefined;
  /** How many have been stored since the round began. */
  #changes = 0;

  constructor(node: Node) {
    this.#node = node;
  }

  async pace<T>(stream: Stream, writing: Promise<T>, changesIn: (result: T) => number): Promise<T> {
    if (!stream.mutable) return writing;
    const { scheduler, policy } = this.#node;
    const times = !this.#hold && scheduler.worksHere ? restPerRound(this.#node.state.realtimeEvents, policy) : 0;
    if (times > 0) this.#hold = this.#after(writing, stream, times).then(() => (this.#hold = undefined));
    const counting = writing.then((result) => (this.#changes += changesIn(result)));
    const [result] = await Promise.all([writing, counting, this.#hold]);
    return result;
  }

  async #after(writing: Promise<unknown>, { name }: Stream, times: number): Promise<void> {
    const { context, serving, scheduler } = this.#node;
    const { clock } = context;
    const over = new AbortController();
    const { signal } = over;
    const startedAt = clock.monotonic();
    this.#changes = 0;
    const restMs = () => (clock.monotonic() - startedAt) * (1 + (times - 1) * Math.min(1, this.#changes / FULL_ROUND));
    const rest = writing
      .then(() => untilVisible(serving, name, signal))
      .then(() => sleep(clock, restMs(), signal))
      .catch(() => undefined); // A write that fails is its caller's to report.
    await Promise.race([rest, scheduler.idle(), sleep(clock, LONGEST_HOLD_MS, signal)]);
    over.abort();
  }
}

/**
 * How many times as long as a full round took its sender then waits. It grows with real time, which is in memory, since at
 * any fixed share of the cores some refresh would never catch up. Zero while the refresh is not being outrun.
 */
export function restPerRound(realtimeEvents: number, { afterEvents }: RefreshPolicy): number {
  if (realtimeEvents === Infinity) return LONGEST_REST;
  const overrun = realtimeEvents / Math.max(OUTRUN.times * afterEvents, OUTRUN.atLeast);
  return overrun < 1 ? 0 : Math.min(overrun ** 4, LONGEST_REST);
}
