import { EVERYBODY, SLICES } from "./slice-queue.js";

/** Work that somebody waits for, and that takes no longer than this, is not cut at all. */
const FIRST_AWAITED_MS = 10;

/**
 * Cuts long work that is no request's own into slices, and lets requests in between them.
 * No result depends on where the cuts fall, so it reads the machine's clock and not the one that is passed in.
 */
export class TimeSlices {
  /** Whose turn it takes in the `SliceQueue`. */
  readonly #client: string;
  #endsAt: number;

  private constructor(client: string, firstMs: number) {
    this.#client = client;
    this.#endsAt = performance.now() + firstMs;
  }

  /** For a refresh or a check, which may have to share its thread with queries. */
  static background(): TimeSlices {
    return new TimeSlices("the background", 0);
  }

  /** For work that a query or a subscriber waits for. */
  static awaited(): TimeSlices {
    return new TimeSlices(EVERYBODY, FIRST_AWAITED_MS);
  }

  async each<T>(items: Iterable<T>, work: (item: T) => void): Promise<void> {
    for (const item of items) {
      work(item);
      if (performance.now() >= this.#endsAt) await this.pause();
    }
  }

  /** The same items, with a pause before each. Items that are at hand would otherwise come in one stretch. */
  async *paced<T>(items: AsyncIterable<T> | Iterable<T>): AsyncGenerator<T> {
    for await (const item of items) {
      await this.pause();
      yield item;
    }
  }

  /** Lets requests in, if the slice is over. */
  async pause(): Promise<void> {
    if (performance.now() < this.#endsAt) return;
    await SLICES.wait(this.#client, this);
    this.#endsAt = SLICES.endsAt;
  }
}
