import { setImmediate as nextTurn } from "node:timers/promises";

/**
 * Lets short pieces of work through for so long in each turn of the event loop. The rest wait in line for the next, so
 * however many there are, timers, sockets and other threads' messages are never far behind.
 */
export class Turnstile {
  readonly #milliseconds: number;
  readonly #line: (() => void)[] = [];
  /** Undefined until somebody has come in this turn. */
  #closesAt: number | undefined;

  constructor(milliseconds: number) {
    this.#milliseconds = milliseconds;
  }

  /** Resolves in the order of the calls. */
  async pass(): Promise<void> {
    if (this.#closesAt === undefined) void this.#run();
    else if (this.#line.length > 0 || performance.now() >= this.#closesAt)
      await new Promise<void>((resume) => this.#line.push(resume));
  }

  async #run(): Promise<void> {
    this.#closesAt = performance.now() + this.#milliseconds;
    for (await nextTurn(); this.#line.length > 0; await nextTurn()) {
      this.#closesAt = performance.now() + this.#milliseconds;
      do {
        this.#line.shift()?.();
        await promisesSettled();
      } while (this.#line.length > 0 && performance.now() < this.#closesAt);
    }
    this.#closesAt = undefined;
  }
}

/** A tick comes only when no promise is left to settle. By then, work that was resumed has ended or is waiting again. */
export function promisesSettled(): Promise<void> {
  return new Promise((resume) => process.nextTick(resume));
}
