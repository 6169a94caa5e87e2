import type { Budget } from "../layers/budget/budget.js";
import type { Question } from "../layers/query/question.js";
import type { Pipeline } from "../pipeline/pipeline.js";
import type { Caller } from "../resolvers/caller.js";
import { Reading } from "../resolvers/reading.js";
import { EVERYBODY } from "../runtime/slice-queue.js";

/** A window is looked at this often at least, since the clock may be set while a timer runs. */
const LONGEST_WAIT_MS = 60_000;

/** The GraphQL context of one subscription. It has no snapshot and no loaders: each message brings its own. */
export interface SubscriptionContext {
  readonly pipeline: Pipeline;
  readonly caller: Caller;
  /** Whose slices and memory its messages count as. By default those of code in the same process. */
  readonly client?: string;
  /** That of the message being made, or else of the last. */
  budget?: Budget;
  /** Set by a field whose messages are states: the same for all who ask alike, and no news if equal to the last. */
  isLive?: boolean;
  /** None is taken ahead, so it is that of the message being made, or else of the last. */
  lastReading?: Reading;
  /** Has one more reading taken, even if nothing moves. */
  readAgain?: () => void;
}

/** Ends the last message's budget, and opens the next one's. It is stopped when the subscriber leaves. */
export function nextBudget(context: SubscriptionContext, stopped: AbortSignal): Budget {
  if (context.budget) context.budget.stop();
  else stopped.addEventListener("abort", () => context.budget?.stop());
  context.budget = context.pipeline.workload.open(context.client ?? EVERYBODY);
  if (stopped.aborted) context.budget.stop();
  return context.budget;
}

/**
 * A reading now, and another whenever the serving layer or the question's window has moved. It is taken when the
 * consumer asks for it, so a slow subscriber skips to the newest snapshot and nothing queues up.
 */
export async function* readings(
  context: SubscriptionContext,
  stopped: AbortSignal,
  question?: Question,
): AsyncGenerator<Reading, void> {
  const { pipeline, caller } = context;
  const { changed } = pipeline.serving;
  const { clock } = pipeline.context;
  let waiting = new AbortController();
  context.readAgain = () => waiting.abort();
  stopped.addEventListener("abort", context.readAgain);
  while (!stopped.aborted) {
    if (waiting.signal.aborted) waiting = new AbortController();
    const seen = changed.count;
    context.lastReading?.close();
    const reading = (context.lastReading = new Reading(pipeline, caller, nextBudget(context, stopped)));
    const movesAt = question?.movesAt(reading.now);
    yield reading;
    context.budget?.stop();
    if (movesAt === undefined) await changed.since(seen, waiting.signal);
    else {
      const milliseconds = Math.min(movesAt - clock.now(), LONGEST_WAIT_MS);
      if (milliseconds > 0) await changed.since(seen, waiting.signal, { clock, milliseconds });
    }
  }
}
