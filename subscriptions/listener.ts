/** Writes a message's payload to a subscriber, and calls back once it is written. */
export type Send = (text: string, written: () => void) => void;

const DONE = { done: true, value: undefined } as const;

/**
 * One subscriber's end of a broadcast. It has one message on its way at most, so a slow one skips to the newest.
 *
 * To graphql-ws it is a subscription that yields nothing: `next` starts it and waits, and `return` ends it. The
 * messages go straight to the socket.
 */
export class Listener implements AsyncIterableIterator<never> {
  readonly #send: Send;
  /** Joins the broadcast, and returns how to leave it. Undefined once that is done, or too late. */
  #join: ((listener: Listener) => () => void) | undefined;
  #leave: (() => void) | undefined;
  #settle: ((outcome: typeof DONE | Promise<never>) => void) | undefined;
  #unsent: string | undefined;
  #sent: string | undefined;
  #isWriting = false;

  constructor(send: Send, join: (listener: Listener) => () => void) {
    this.#send = send;
    this.#join = join;
  }

  offer(text: string): void {
    this.#unsent = text === this.#sent ? undefined : text;
    if (!this.#isWriting) this.#writeNext();
  }

  /** Ends the subscription with the error. */
  fail(error: Error): void {
    this.#end(Promise.reject(error));
  }

  next(): Promise<typeof DONE> {
    const join = this.#join;
    this.#join = undefined;
    return new Promise((settle) => {
      if (!join) return settle(DONE);
      this.#settle = settle;
      this.#leave = join(this);
    });
  }

  return(): Promise<typeof DONE> {
    this.#end(DONE);
    return Promise.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  readonly #writeNext = (): void => {
    const text = this.#unsent;
    this.#unsent = undefined;
    this.#isWriting = text !== undefined;
    if (text !== undefined) this.#send((this.#sent = text), this.#writeNext);
  };

  #end(outcome: typeof DONE | Promise<never>): void {
    this.#leave?.();
    this.#settle?.(outcome);
    this.#join = this.#leave = this.#unsent = undefined;
  }
}
