import type { ExecutionResult } from "graphql";
import type { Listener } from "./listener.js";
import type { SubscriptionContext } from "./readings.js";
import type { Messages } from "./subscribe.js";

export interface Outlet {
  /** The payload of a message that has errors. */
  word(result: ExecutionResult): object;
  /** Offers the text to each listener, and resolves when it has. */
  deliver(listeners: Iterable<Listener>, text: string): Promise<void>;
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
   * Those who wait for their first message, each with the serving layer's count of changes when it came. An earlier
   * result could cover less than a query has already shown it.
   */
  readonly #newcomers = new Map<Listener, number>();
  #latest: { readonly json: string; readonly text: string; readonly changes: number } | undefined;

  /** `context` is that of the messages. The caller adds a listener at once. */
  constructor(messages: Messages, context: SubscriptionContext, outlet: Outlet) {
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
    const { count } = this.#context.pipeline.serving.changed;
    if (this.#latest?.changes !== count) return void this.#newcomers.set(listener, count);
    this.#listeners.add(listener);
    listener.offer(this.#latest.text);
  }

  remove(listener: Listener): void {
    this.#listeners.delete(listener);
    this.#newcomers.delete(listener);
    if (this.isEmpty) void this.#messages.return();
  }

  async #run(outlet: Outlet): Promise<void> {
    for await (const result of this.#messages) {
      const json = JSON.stringify(result);
      const repeated = json === this.#latest?.json ? this.#latest.text : undefined;
      const text = repeated ?? (result.errors ? JSON.stringify(outlet.word(result)) : json);
      const { changes = 0 } = this.#context;
      this.#latest = { json, text, changes };
      for (const [listener, cameAt] of this.#newcomers) {
        if (cameAt > changes) break;
        this.#newcomers.delete(listener);
        this.#listeners.add(listener);
        if (repeated) listener.offer(text);
      }
      if (!repeated) await outlet.deliver(this.#listeners, text);
    }
  }
}
