import { DEFAULT_LIMITS, overLimit, type Limits } from "../../model/definitions/limits.js";
import { BrackishError } from "../../runtime/errors.js";
import { EVERYBODY, SLICES } from "../../runtime/slice-queue.js";

/** A request goes this far without waiting for a slice, so a small one never stands in line. */
const FREE_STEPS = 250;

/** After that, the clock is read once in so many steps. */
const STEPS_PER_LOOK = 32;

const NO_LIMITS = { ...DEFAULT_LIMITS, requestRows: Infinity, requestBytes: Infinity, requestMilliseconds: Infinity };

const ASK_FOR_LESS = "Ask for fewer fields at a time, or narrow them with `first`, `last` or `where`.";

/** Where a node counts the memory of all its budgets. Charging it may stop any of them. */
export interface MemoryAccount {
  charge(budget: Budget, bytes: number): void;
  release(budget: Budget): void;
}

/**
 * What one request, or one subscription message, may still use: rows, bytes and time.
 *
 * Any loop whose length depends on the data, or on an argument, charges it and lets others in:
 *
 *     for (const row of page) {
 *       …
 *       if (budget.step()) await budget.pause();
 *     }
 *
 * - `each` is that loop ready-made, and `sorted` in `sorting.ts` is a sort that pauses.
 * - `hold` comes before anything large is made, where its size can be known, so that a refusal is quick. `sizes.ts`
 *   estimates. Bytes are held until the end, unless they are given back.
 * - Work on another thread charges its rows with one `step`, and stops on `signal`.
 * - What outlives the request, for others to use, goes through `SharedResults`.
 *
 * Once a limit is passed or the caller has left, the budget is stopped for good, and all of these throw the reason.
 */
export class Budget {
  /** Whose slices the work takes. */
  readonly client: string;
  readonly #limits: Limits;
  readonly #account: MemoryAccount | undefined;
  readonly #deadline: number;
  #rows = 0;
  #bytes = 0;
  #stepsUntilLook = FREE_STEPS;
  /** Null once it has ended with no failure, which spares each request the making of an error. */
  #reason: BrackishError | null | undefined;
  #stopping: AbortController | undefined;

  constructor(limits: Limits, client = EVERYBODY, account?: MemoryAccount) {
    this.client = client;
    this.#limits = limits;
    this.#account = account;
    this.#deadline = performance.now() + limits.requestMilliseconds;
  }

  /** For the node's own work. It still pauses. */
  static unlimited(): Budget {
    return new Budget(NO_LIMITS);
  }

  /** What has been granted so far. A charge that was refused is not in it. */
  get spent(): { readonly rows: number; readonly bytes: number } {
    return { rows: this.#rows, bytes: this.#bytes };
  }

  get isStopped(): boolean {
    return this.#reason !== undefined;
  }

  /** Aborts when the budget stops, with the error to throw as its reason. */
  get signal(): AbortSignal {
    if (this.#stopping) return this.#stopping.signal;
    this.#stopping = new AbortController();
    const { signal } = this.#stopping;
    if (this.isStopped) this.#stopping.abort(this.#failure());
    else if (this.#deadline < Infinity) {
      const timer = setTimeout(() => this.stop(this.#outOfTime()), this.#deadline - performance.now()).unref();
      signal.addEventListener("abort", () => clearTimeout(timer));
    }
    return signal;
  }

  /**
   * Charges rows that were read or made, or none for a step of other work. True if it is time to `pause`. A step that
   * takes much longer than a row says so in `effort`, as a number of rows.
   */
  step(rows = 1, effort = rows || 1): boolean {
    if (this.#rows + rows > this.#limits.requestRows) {
      this.stop(overLimit("The number of rows that this reads", this.#limits, "requestRows", ASK_FOR_LESS));
    }
    this.#throwIfStopped();
    this.#rows += rows;
    this.#stepsUntilLook -= effort;
    if (this.#stepsUntilLook > 0) return false;
    if (!SLICES.isOf(this)) return true;
    this.#stepsUntilLook = STEPS_PER_LOOK;
    return false;
  }

  /** Lets other requests in, and resolves when this one's slice has come again. */
  async pause(): Promise<void> {
    await SLICES.wait(this.client, this);
    if (performance.now() > this.#deadline) this.stop(this.#outOfTime());
    this.#throwIfStopped();
  }

  /** Does the work for each item, which counts as a row. */
  async each<T>(items: Iterable<T>, work: (item: T) => void, effortOf?: (item: T) => number): Promise<void> {
    for (const item of items) {
      if (this.step(1, effortOf?.(item))) await this.pause();
      work(item);
    }
  }

  /** Charges memory. */
  hold(bytes: number): void {
    if (this.#bytes + bytes > this.#limits.requestBytes) {
      this.stop(overLimit("The memory that this needs", this.#limits, "requestBytes", ASK_FOR_LESS));
    }
    this.#throwIfStopped();
    this.#account?.charge(this, bytes);
    this.#throwIfStopped();
    this.#bytes += bytes;
  }

  /** For memory that was charged, and is free again. */
  giveBack(bytes: number): void {
    if (this.isStopped) return;
    this.#account?.charge(this, -bytes);
    this.#bytes -= bytes;
  }

  /** Without a reason, the answer has gone out or its caller has left. Only the first call counts. */
  stop(reason?: BrackishError): void {
    if (this.isStopped) return;
    this.#reason = reason ?? null;
    this.#account?.release(this);
    this.#stopping?.abort(this.#failure());
  }

  #throwIfStopped(): void {
    if (this.#reason !== undefined) throw this.#failure();
  }

  #failure(): BrackishError {
    this.#reason ??= new BrackishError("CANCELLED", "The caller has left.");
    return this.#reason;
  }

  #outOfTime(): BrackishError {
    return overLimit("The time that this takes", this.#limits, "requestMilliseconds", ASK_FOR_LESS);
  }
}
