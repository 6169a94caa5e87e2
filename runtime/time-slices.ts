import { setImmediate as nextTurn } from "node:timers/promises";

/**
 * Cuts long work on the serving thread into slices, and lets requests in between them. Within its bounds a slice is as
 * long as a share of the pause before it, so a quiet node answers at once, and a busy one does not starve the work.
 * No result depends on where the cuts fall, so it reads the machine's clock and not the one that is passed in.
 */
export class TimeSlices {
  readonly #lengthAfter: (pauseMs: number) => number;
  #endsAt: number;

  private constructor(shortestMs: number, longestMs: number, share: number) {
    this.#lengthAfter = (pauseMs) => Math.min(Math.max(share * pauseMs, shortestMs), longestMs);
    this.#endsAt = performance.now() + shortestMs;
  }

  /** For work that may take longer so that queries need not. */
  static background(): TimeSlices {
    return new TimeSlices(0.5, 10, 0.5);
  }

  /** For work that a query or a subscriber waits for. It must keep pace with the long turns of a bulk ingest. */
  static awaited(): TimeSlices {
    return new TimeSlices(10, 500, 1);
  }

  async each<T>(items: Iterable<T>, work: (item: T) => void): Promise<void> {
    for (const item of items) {
      work(item);
      if (performance.now() >= this.#endsAt) await this.pause();
    }
  }

  /** Lets requests in, if the slice is over. */
  async pause(): Promise<void> {
    const now = performance.now();
    if (now < this.#endsAt) return;
    await nextTurn();
    const resumedAt = performance.now();
    this.#endsAt = resumedAt + this.#lengthAfter(resumedAt - now);
  }
}
