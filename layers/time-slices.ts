import { setImmediate as nextTurn } from "node:timers/promises";

const LONGEST_MS = 10;

/**
 * Cuts long work on the serving thread into slices, and lets requests in between them. A slice is half as long as the
 * pause before it, so a quiet node answers at once, and a busy one still gives the work about a third of its time.
 * No result depends on where the cuts fall, so it reads the machine's clock and not the one that is passed in.
 */
export class TimeSlices {
  readonly #shortestMs: number;
  #endsAt: number;

  constructor(shortestMs = 0.5) {
    this.#shortestMs = shortestMs;
    this.#endsAt = performance.now() + shortestMs;
  }

  async each<T>(items: Iterable<T>, work: (item: T) => void): Promise<void> {
    for (const item of items) {
      work(item);
      const now = performance.now();
      if (now < this.#endsAt) continue;
      await nextTurn();
      const resumedAt = performance.now();
      this.#endsAt = resumedAt + Math.min(Math.max((resumedAt - now) / 2, this.#shortestMs), LONGEST_MS);
    }
  }
}
