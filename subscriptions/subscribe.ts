import { subscribe, type ExecutionArgs, type ExecutionResult } from "graphql";
import type { Pipeline } from "../pipeline/pipeline.js";
import { Caller } from "../resolvers/caller.js";
import type { SubscriptionContext } from "./readings.js";
import { stoppable } from "./stoppable.js";

export type Messages = AsyncGenerator<ExecutionResult, void>;

/** GraphQL's `subscribe`, where each message has the warnings of its reading. */
export async function subscribeIn(
  context: SubscriptionContext,
  args: ExecutionArgs,
): Promise<Messages | ExecutionResult> {
  const messages = await subscribe({ ...args, contextValue: context });
  if (!(Symbol.asyncIterator in messages)) return messages;
  const next = messages.next.bind(messages);
  messages.next = async () => {
    const step = await next();
    return step.done || !context.lastReading ? step : { value: context.lastReading.warned(step.value), done: false };
  };
  return messages;
}

/** GraphQL's `subscribe`, less the messages of a live result in which nothing that the client selected has changed. */
export async function subscribeWithoutRepeats(
  pipeline: Pipeline,
  args: ExecutionArgs,
  caller = Caller.ADMIN,
): Promise<Messages | ExecutionResult> {
  const context: SubscriptionContext = { pipeline, caller };
  const messages = await subscribeIn(context, args);
  if (!(Symbol.asyncIterator in messages) || !context.isLive) return messages;

  return stoppable(async function* (stopped) {
    stopped.addEventListener("abort", () => void messages.return());
    let last: string | undefined;
    for await (const message of messages) {
      const text = JSON.stringify(message);
      if (text !== last) yield message;
      last = text;
    }
  });
}
