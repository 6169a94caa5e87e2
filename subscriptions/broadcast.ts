import type { ExecutionResult } from "graphql";
import { Reading } from "../resolvers/reading.js";
import type { Listener } from "./listener.js";
import type { SubscriptionContext } from "./readings.js";
import type { Messages } from "./subscribe.js";

export interface Outlet {
  /** The payload of a message that has errors. */
  word(result: ExecutionResult): object;
  /** Offers the text to each listener, and resolves when it has. */
  deliver(listeners: Iterable<Listener>, text: string): Promise<void>;
}

interface Result {
  /** Before its errors are worded, for telling whether it is news. */
  readonly json: string;
  readonly text: string;
  /** None if it failed, since another try may not. */
  readonly reading: Reading | undefined;
}

/**
 * One live result for all who subscribe alike: worked out once, serialised once, and offered to each.
 * The next result is read only when the last has been round, so however fast events come, nothing queues up.
 */
export class Broadcast {
  readonly #messages: Messages;
  readonly #context: SubscriptionContext;
  readonly #listeners = new Set<Listener>();
  /**
   * Those who wait for their first message, each with the last reading from before it came. The result of that one
   * could cover less than a query has already shown it.
   */
  readonly #newcomers = new Map<Listener, Reading | undefined>();
  #latest: Result | undefined;

  /** `context` is that of the messages. */
  constructor(first: Listener, messages: Messages, context: SubscriptionContext, outlet: Outlet) {
    this.#listeners.add(first);
    this.#messages = messages;
    this.#context = context;
    this.#run(outlet).catch((error: Error) => {
      for (const listener of [...this.#listeners, ...this.#newcomers.keys()]) listener.fail(error);
    });
  }

  /** Once it is empty it is over, and takes nobody again. */
  get isEmpty(): boolean {
    return this.#listeners.size + this.#newcomers.size === 0;
  }

  add(listener: Listener): void {
    const { pipeline, caller, lastReading, readAgain } = this.#context;
    if (this.#latest?.reading?.standsFor(new Reading(pipeline, caller))) {
      this.#listeners.add(listener);
      listener.offer(this.#latest.text);
    } else {
      this.#newcomers.set(listener, lastReading);
      readAgain?.();
    }
  }

  remove(listener: Listener): void {
    this.#listeners.delete(listener);
    this.#newcomers.delete(listener);
    if (this.isEmpty) void this.#messages.return();
  }

  async #run(outlet: Outlet): Promise<void> {
    for await (const result of this.#messages) {
      const reading = this.#context.lastReading;
      reading?.budget.stop();
      const [last, json] = [this.#latest, JSON.stringify(result)];
      const isNews = json !== last?.json;
      const text = !isNews ? last.text : result.errors ? JSON.stringify(outlet.word(result)) : json;
      this.#latest = { json, text, reading: result.errors ? undefined : reading };
      // A listener ignores the text that it had last.
      if (this.#admitThoseBefore(reading) || isNews) await outlet.deliver(this.#listeners, text);
    }
  }

  /** Makes listeners of the newcomers who came before the reading was taken, and tells whether there were any. */
  #admitThoseBefore(reading: Reading | undefined): boolean {
    const waiting = this.#newcomers.size;
    for (const [listener, tooOld] of this.#newcomers) {
      if (tooOld === reading) break;
      this.#newcomers.delete(listener);
      this.#listeners.add(listener);
    }
    return this.#newcomers.size < waiting;
  }
}
