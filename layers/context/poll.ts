import { reasonOf } from "../../runtime/errors.js";
import { Notifier, sleep } from "../../runtime/notifier.js";
import type { Store, Topic } from "../store/port.js";
import type { LayerContext } from "./context.js";

const SHORTEST_PAUSE_MS = 25;
const LONGEST_PAUSE_MS = 1000;

export interface Poll {
  /** Names the work in the log and in the status. */
  readonly name: string;
  /** Cuts an idle pause short, but not the pause after a failure. */
  readonly wakeOn: Notifier;
  /**
   * On a shared store, rests after each piece of work for as long as it took. However slow the store is, a rival for
   * the same documents then gets its turn.
   */
  readonly takesTurns?: boolean;
  /** Resolves to true when it found work. After a rejection it must be safe to call again. */
  step(): Promise<boolean>;
}

/** Repeats a step until the signal aborts; never rejects. An idle or failing step is tried less and less often. */
export async function poll(context: LayerContext, work: Poll, signal: AbortSignal): Promise<void> {
  const { store, clock, log, problems } = context;
  const paceMs = store.shared?.paceMs ?? 0;
  const shortestPause = Math.max(SHORTEST_PAUSE_MS, paceMs);
  for (let pause = shortestPause; !signal.aborted;) {
    const [seen, startedAt] = [work.wakeOn.count, clock.monotonic()];
    let busy = false;
    try {
      busy = await work.step();
      problems.delete(work.name);
      if (!busy) await work.wakeOn.since(seen, signal, { clock, milliseconds: pause });
    } catch (error) {
      if (signal.aborted) break;
      const problem = `${work.name} fails: ${reasonOf(error)}`;
      if (problem !== problems.get(work.name)) log.error({ err: error }, `${work.name} failed and will try again`);
      problems.set(work.name, problem);
      await sleep(clock, pause, signal);
    }
    pause = busy ? shortestPause : Math.min(pause * 2, LONGEST_PAUSE_MS);
    const took = clock.monotonic() - startedAt;
    const early = Math.max(paceMs - took, busy && work.takesTurns && store.shared ? took : 0);
    if (early > 0) await sleep(clock, early, signal);
  }
  problems.delete(work.name);
}

/** Fires when the store hints at a write to the topic, until the signal aborts. */
export function hintsOf(store: Store, topic: Topic, signal: AbortSignal): Notifier {
  const notifier = new Notifier();
  signal.addEventListener("abort", store.watch(topic, notifier.fire));
  return notifier;
}
