// Queries a second, against peer A and a bare HTTP server.
import { deepStrictEqual } from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import { seededRandom } from "../../dist/presets/tweets/synthetic.js";
import { ask, ingest, resultOf, TOP_TEN } from "../client.js";
import { brackishWith, checkTopTen, postgresWith } from "../contestants.js";
import { hammer, onSchedule } from "../load.js";
import { seconds, startPeer } from "../processes.js";
import { medians, percentile } from "../statistics.js";

const EVENTS_PER_SECOND = 1000;
const BATCHES_PER_SECOND = 100;
const COMPARED = 600;

/** Batches that wait until queries see them. A server that fell behind would cache more. */
const WAITS_ONE_IN = 10;

const ROWS = "nodes { hashtag tweets }";
const BY_KEY = `query ($tag: String) { hashtags(where: { hashtag: { eq: $tag } }) { ${ROWS} } }`;
const BY_PREFIX = `query ($tag: String) { hashtags(where: { hashtag: { startsWith: $tag } }) { ${ROWS} } }`;
const PAGE = `query ($first: Int, $after: String) {
  hashtags(first: $first, after: $after) { ${ROWS} pageInfo { hasNextPage endCursor } } }`;

export async function* queries({ events, folder, rounds, roundSeconds, profile }) {
  const [ours, a] = [await brackishWith(events, folder), await postgresWith(events)];
  const bare = await startPeer("bare-http", await ask(ours.url, TOP_TEN));

  const idle = ({ url }, requests) => {
    const rateDuring = hammer(url, requests);
    return () => rateDuring(() => sleep(1000 * roundSeconds));
  };
  const delays = new Map([ours, a].map((server) => [server, []]));
  const withIngest = (server, requests) => {
    const rateDuring = hammer(server.url, requests);
    return async () => {
      const size = EVENTS_PER_SECOND / BATCHES_PER_SECOND;
      const bodies = [...server.dataset.batches(EVENTS_PER_SECOND * roundSeconds, size)];
      // A saturated Node server accepts one connection a turn, so the sender opens its own beforehand.
      await Promise.all(Array.from({ length: BATCHES_PER_SECOND }, () => ask(server.url, TOP_TEN)));
      const send = async ([index, body]) => {
        const waits = index % WAITS_ONE_IN === 0;
        const took = await seconds(() => ingest(server.url, body, waits));
        if (waits) delays.get(server).push(1000 * took);
      };
      const rate = await rateDuring(() => onSchedule(bodies.entries(), BATCHES_PER_SECOND, send));
      await ingest(server.url, server.dataset.take(1), true);
      await checkTopTen(server);
      return rate;
    };
  };

  const topTen = [{ query: TOP_TEN }];
  const [oursIdle, bareIdle] = await medians(rounds, idle(ours, topTen), idle(bare, topTen));
  const [oursSame, aSame] = await medians(rounds, withIngest(ours, topTen), withIngest(a, topTen));
  const [forUs, forA] = [await variedRequests(ours), await variedRequests(a)];
  const [oursVaried, aVaried] = await medians(rounds, withIngest(ours, forUs), withIngest(a, forA));
  deepStrictEqual(await firstAnswers(ours, forUs), await firstAnswers(a, forA));
  const [oursDelay, aDelay] = [ours, a].map((server) => percentile(delays.get(server), 99));

  await profile("the same top 10, idle", ours, idle(ours, topTen));
  await profile("the same top 10, with ingest", ours, withIngest(ours, topTen));
  await profile("queries that never repeat", ours, withIngest(ours, forUs));
  await Promise.all([ours, a, bare].map((server) => server.stop()));
  yield* [
    { work: "Cached: the same top 10, idle (queries/s)", ours: oursIdle, peer: ["bare HTTP", bareIdle], atLeast: 0.4 },
    { work: "Cached: the same top 10, with ingest (queries/s)", ours: oursSame, peer: ["A", aSame], atLeast: 3 },
    { work: "Uncached: keys, filters, pages (queries/s)", ours: oursVaried, peer: ["A", aVaried], atLeast: 1.5 },
    { work: "Until an event is visible under both loads, p99 (ms)", ours: oursDelay, peer: ["A", aDelay], atMost: 1 },
  ];
}

/** Keys, prefixes and pages in turn, no two alike. A server's cursors are its own, but stand at the same rows. */
async function variedRequests({ url, dataset }) {
  const ranking = dataset.ranking().map(({ hashtag }) => hashtag);
  const cursors = [];
  while (cursors.length < Math.min(2000, ranking.length / 10)) {
    cursors.push((await resultOf(url, PAGE, { first: 5, after: cursors.at(-1) })).pageInfo.endCursor);
  }
  const random = seededRandom(2);
  const shuffled = (items) =>
    items
      .map((item) => [random(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  const pages = shuffled(cursors.flatMap((after) => [8, 9, 10, 11, 12].map((first) => ({ first, after }))));
  const keys = shuffled(ranking);
  // A tag less its last digit is the prefix of about ten others.
  const prefixes = shuffled([...new Set(ranking.map((tag) => tag.replace(/\d$/, "")))]);
  return prefixes.slice(0, pages.length).flatMap((tag, index) => [
    { query: BY_KEY, variables: { tag: keys[index] } },
    { query: BY_PREFIX, variables: { tag } },
    { query: PAGE, variables: pages[index] },
  ]);
}

async function firstAnswers({ url }, requests) {
  const answers = [];
  for (const { query, variables } of requests.slice(0, COMPARED)) {
    answers.push((await resultOf(url, query, variables)).nodes);
  }
  return answers;
}
