// What is rising over six hours, against Brackish's own top 10 of the same six hours.
import { deepStrictEqual } from "node:assert";
import { syntheticPosts } from "../../dist/presets/tweets/synthetic.js";
import { ingest, resultOf } from "../client.js";
import { refresh, startBrackish } from "../contestants.js";
import { BULK_EVENTS, sendInBulk } from "../load.js";
import { seconds } from "../processes.js";
import { medians } from "../statistics.js";

const HOUR = 3_600_000;
const START = Date.UTC(2025, 0, 1);
const MIDDLE = START + 6 * HOUR;
const END = MIDDLE + 6 * HOUR;

const LIVE_EVENTS = 100;
const BATCHES_PER_SECOND = 30;

// `last` would do the same work, but its window would move while the race runs.
const WINDOW = `groupBy: [HASHTAG], during: { from: "${new Date(MIDDLE).toISOString()}", to: "${new Date(END).toISOString()}" }`;
const PLAIN = {
  query: `{ hashtagsPerHour(${WINDOW}) { nodes { hashtag tweets } } }`,
  nodeOf: ({ hashtag, tweets }) => ({ hashtag, tweets }),
  scoreOf: ({ tweets }) => tweets,
};
const RISING = {
  query: `{ hashtagsPerHour(${WINDOW}, orderBy: [{ _change: { tweets: DESC } }]) { nodes { hashtag tweets _change { tweets } } } }`,
  nodeOf: ({ hashtag, tweets, before }) => ({ hashtag, tweets, _change: { tweets: tweets - before } }),
  scoreOf: ({ tweets, before }) => tweets - before,
};

export async function* rising({ events, folder, rounds, roundSeconds, profile }) {
  const brackish = await startBrackish(folder);
  const posts = new Posts();
  await sendInBulk(brackish.url, posts.history(events));

  async function millisecondsOf(question) {
    let result;
    const took = await seconds(async () => (result = await resultOf(brackish.url, question.query)));
    return { milliseconds: 1000 * took, check: () => deepStrictEqual(result.nodes, posts.topTen(question)) };
  }
  const afterRefresh = (question) => async () => {
    await ingest(brackish.url, posts.latest(LIVE_EVENTS), true);
    await refresh(brackish);
    const { milliseconds, check } = await millisecondsOf(question);
    check();
    return milliseconds;
  };
  // A subscription does just this for each message. Asking keeps the ingest out of the figure.
  const live = (question) => async () => {
    await millisecondsOf(question);
    const answers = [];
    while (answers.length < roundSeconds * BATCHES_PER_SECOND) {
      await ingest(brackish.url, posts.latest(LIVE_EVENTS), true);
      answers.push(await millisecondsOf(question));
    }
    answers.at(-1).check();
    return answers.reduce((sum, { milliseconds }) => sum + milliseconds, 0) / answers.length;
  };

  const [risingFirst, plainFirst] = await medians(rounds, afterRefresh(RISING), afterRefresh(PLAIN));
  const [risingLive, plainLive] = await medians(rounds, live(RISING), live(PLAIN));
  await profile("what is rising, live", brackish, live(RISING));
  await brackish.stop();
  yield* [
    {
      work: "Rising in six hours, first after a refresh (ms)",
      ours: risingFirst,
      peer: ["plain window", plainFirst],
      atMost: 3,
    },
    {
      work: "Rising in six hours, after new events (ms)",
      ours: risingLive,
      peer: ["plain window", plainLive],
      atMost: 3,
    },
  ];
}

/** Seeded synthetic tweets of twelve hours, counted in each half so that the answers can be checked. */
class Posts {
  #postAt = syntheticPosts(1);
  #tags = new Map();
  #latest = 0;

  /** As bodies of requests. */
  *history(amount) {
    for (let first = 0; first < amount; first += BULK_EVENTS) {
      const length = Math.min(BULK_EVENTS, amount - first);
      yield Array.from({ length }, (_, n) =>
        this.#lineAt(START + Math.floor(((first + n) * (END - START)) / amount)),
      ).join("");
    }
  }

  latest(amount) {
    return Array.from({ length: amount }, () => this.#lineAt(END - HOUR + (this.#latest++ % HOUR))).join("");
  }

  topTen({ scoreOf, nodeOf }) {
    const ranked = [...this.#tags.values()]
      .filter(({ tweets }) => tweets > 0)
      .sort((a, b) => scoreOf(b) - scoreOf(a) || b.tweets - a.tweets || (a.hashtag < b.hashtag ? -1 : 1));
    return ranked.slice(0, 10).map(nodeOf);
  }

  #lineAt(time) {
    const post = this.#postAt(time);
    for (const hashtag of new Set(post.entities.hashtags.map(({ text }) => text))) {
      if (!this.#tags.has(hashtag)) this.#tags.set(hashtag, { hashtag, tweets: 0, before: 0 });
      this.#tags.get(hashtag)[time < MIDDLE ? "before" : "tweets"]++;
    }
    return `${JSON.stringify(post)}\n`;
  }
}
