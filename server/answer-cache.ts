import { LRUCache } from "lru-cache";
import type { Snapshot } from "../layers/serving/snapshot.js";
import type { Reading } from "../resolvers/reading.js";

/** In characters of requests and answers. Each entry counts as some more, for its reading. */
const BUDGET = 4_000_000;
const ENTRY_SIZE = 2000;

/** V8 hashes a longer string by its length alone, so many such keys would be compared one by one. */
const LONGEST_KEY = 16_000;

export interface Answer {
  readonly text: string;
  readonly hasErrors: boolean;
}

interface Entry {
  readonly reading: Reading;
  readonly answer: Promise<Answer | undefined>;
}

/**
 * Whole answers, by snapshot, the caller's rights and the request's text. An answer is given again only where running
 * the request would give the same, so nothing here expires by time, and nothing is ever stale.
 */
export class AnswerCache {
  /** Under their snapshot, so they go when it does. */
  readonly #entries = new WeakMap<Snapshot, LRUCache<string, Entry>>();

  /** `run` must answer from the reading's views alone. Only those who ask while it runs share a failure. */
  async get(reading: Reading, request: string, run: () => Promise<Answer | undefined>): Promise<Answer | undefined> {
    const key = reading.caller.key + request;
    if (key.length > LONGEST_KEY) return run();
    const entries = this.#entriesOf(reading.snapshot);
    const known = entries.get(key);
    if (known) {
      const answer = await known.answer;
      if (known.reading.standsFor(reading)) return answer;
    }

    const entry = { reading, answer: run() };
    entries.set(key, entry, { size: ENTRY_SIZE + key.length });
    const answer = await entry.answer.finally(() => entries.delete(key));
    if (answer?.hasErrors === false) entries.set(key, entry, { size: ENTRY_SIZE + key.length + answer.text.length });
    return answer;
  }

  #entriesOf(snapshot: Snapshot): LRUCache<string, Entry> {
    let entries = this.#entries.get(snapshot);
    if (!entries) this.#entries.set(snapshot, (entries = new LRUCache({ maxSize: BUDGET })));
    return entries;
  }
}
