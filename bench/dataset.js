import { syntheticPosts } from "../dist/presets/tweets/synthetic.js";

const START = Date.UTC(2025, 0, 1);

/** At this pace, ten million posts make over five million rows of `hashtagsPerHour`. */
const MS_PER_POST = 200;

/** Seeded synthetic tweets, counted as they are made so that every answer can be checked. */
export class Dataset {
  #postAt = syntheticPosts(1);
  #counts = new Map();
  #start;
  #msPerPost;
  size = 0;

  constructor({ start = START, msPerPost = MS_PER_POST } = {}) {
    this.#start = start;
    this.#msPerPost = msPerPost;
  }

  /** The time of the next post. */
  get now() {
    return this.#start + Math.floor(this.size * this.#msPerPost);
  }

  /** The next posts, as JSON Lines. With `tags`, each has just those. */
  take(amount, tags) {
    let lines = "";
    for (let taken = 0; taken < amount; taken++) {
      const post = this.#postAt(this.now);
      this.size++;
      if (tags) post.entities.hashtags = tags.map((text) => ({ text }));
      for (const tag of new Set(post.entities.hashtags.map(({ text }) => text))) {
        this.#counts.set(tag, this.countOf(tag) + 1);
      }
      lines += `${JSON.stringify(post)}\n`;
    }
    return lines;
  }

  /** The next posts, as bodies of requests. */
  *batches(amount, size) {
    for (let left = amount; left > 0; left -= size) yield Buffer.from(this.take(Math.min(left, size)));
  }

  countOf(tag) {
    return this.#counts.get(tag) ?? 0;
  }

  /** The rows of `hashtags` with at least so many tweets, in their default order. */
  ranking(least = 0) {
    const ranked = [...this.#counts]
      .filter(([, count]) => count >= least)
      .sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1));
    return ranked.map(([hashtag, tweets]) => ({ hashtag, tweets }));
  }

  topTen() {
    const tenth = Uint32Array.from(this.#counts.values()).sort().at(-10);
    return this.ranking(tenth).slice(0, 10);
  }
}
