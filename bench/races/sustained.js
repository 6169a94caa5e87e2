// A steady stream into the preset's four views, with the default refresh and an open dashboard.
import { deepStrictEqual } from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import pMap, { pMapSkip } from "p-map";
import pRetry from "p-retry";
import { ask, ingest, resultOf } from "../client.js";
import { Dataset } from "../dataset.js";
import { BRACKISH, seconds, startServer } from "../processes.js";
import { median, percentile } from "../statistics.js";
import { subscribe } from "../subscribers.js";

const EVENTS_PER_SECOND = 10_000;
const BATCHES_PER_SECOND = 100;
const WAITS_ONE_IN = 10;
const CONNECTIONS = 100;

/** A server that is too far behind refuses a batch. That counts against its rate, and does not end the benchmark. */
const WHILE_REFUSED = { retries: 300, factor: 1, shouldRetry: (error) => /: (?:429|503)$/.test(error.message) };

/** What the dashboard asks about the preset: a chart for each view, a series' extent, and the freshness. */
const CHARTS = [
  ["hashtags", "first: 10", "hashtag tweets"],
  ["tweetTotals", "first: 1", "tweets"],
  ["tweetsPerMinute", 'last: "PT1H", fill: true, orderBy: [{ minute: DESC }], first: 1000', "minute tweets"],
  [
    "hashtagsPerHour",
    'groupBy: [HASHTAG], last: "PT6H", first: 10',
    "hashtag tweets",
    "_previous { tweets } _change { tweets }",
  ],
];
const SUBSCRIPTIONS = [
  ...CHARTS.map(
    ([view, args, ...cells]) => `${view}(${args}) { nodes { ${cells.join(" ")} } freshness { generation } }`,
  ),
  ...["ASC", "DESC"].map((way) => `tweetsPerMinute(orderBy: [{ minute: ${way} }], first: 1) { nodes { minute } }`),
  "tweetTotals(first: 0) { freshness { generation lagSeconds batchEvents realtimeEvents setAside } }",
];

/** A chart also asks this often which part of its rows is in real time. */
const LAYERS_EVERY_MS = 400;

export async function* sustained({ minutes, folder, profile }) {
  const server = await startServer(BRACKISH, "serve", "--port", "0", "--data", folder);
  const dataset = new Dataset({ start: Date.now(), msPerPost: 1000 / EVENTS_PER_SECOND });
  const dashboard = await openDashboard(server.url);

  const resident = [];
  const watch = setInterval(() => void server.probe("resident").then((megabytes) => resident.push(megabytes)), 250);
  let lags;
  const took = await seconds(async () => (lags = await stream(server.url, dataset, 60 * minutes)));
  clearInterval(watch);
  const rate = dataset.size / took;
  const peak = await server.probe("memory");

  await profile("a sustained stream", server, () => stream(server.url, dataset, 30));
  await ingest(server.url, "", true);
  const check = () => deepStrictEqual(dashboard.shown(), [dataset.topTen(), [{ tweets: dataset.size }]]);
  await pRetry(check, { retries: 600, factor: 1, minTimeout: 100 });
  await dashboard.close();
  for (const { differences } of await resultOf(server.url, "mutation { verifyViews { differences } }")) {
    deepStrictEqual(differences, 0);
  }
  await server.stop();

  // The first quarter warms the caches up.
  const lateAgainstEarly = (samples, summary) => {
    const quarter = (n) => summary(samples.slice((n * samples.length) >> 2, ((n + 1) * samples.length) >> 2));
    return { ours: quarter(3), peer: ["the second", quarter(1)] };
  };
  const work = `Sustained for ${Math.round(60 * minutes)} s, with a dashboard (events/s)`;
  yield* [
    { work, ours: rate, peer: ["sent", EVENTS_PER_SECOND], atLeast: 0.99 },
    { work: "Until visible in the last quarter, median (ms)", ...lateAgainstEarly(lags, median), atMost: 1.5 },
    { work: "The same, p99 (ms)", ...lateAgainstEarly(lags, (some) => percentile(some, 99)) },
    { work: "Memory in the last quarter, median (MB)", ...lateAgainstEarly(resident, median), atMost: 1.25 },
    { work: "Peak memory meanwhile (MB)", ours: peak, peer: ["1 GB", 1000], atMost: 1 },
  ];
}

/** Gives the milliseconds until some batches were visible, from when they were due, however late they could be sent. */
async function stream(url, dataset, duration) {
  const bodies = dataset.batches(Math.round(duration) * EVENTS_PER_SECOND, EVENTS_PER_SECOND / BATCHES_PER_SECOND);
  const startedAt = performance.now();
  const send = async (body, index) => {
    const dueAt = startedAt + (1000 * index) / BATCHES_PER_SECOND;
    const waits = index % WAITS_ONE_IN === 0;
    await sleep(Math.max(0, dueAt - performance.now()));
    await pRetry(() => ingest(url, body, waits), WHILE_REFUSED);
    return waits ? performance.now() - dueAt : pMapSkip;
  };
  return pMap(bodies, send, { concurrency: CONNECTIONS });
}

/** `shown` gives the rows of the first two charts. Any error ends the benchmark. */
async function openDashboard(url) {
  const latest = new Map();
  const payloads = SUBSCRIPTIONS.map((field) => ({ query: `subscription { view: ${field} }` }));
  const socket = await subscribe(url, payloads, (message) => {
    const { id, type, payload } = JSON.parse(message);
    if (type !== "next" || payload.errors) throw new Error(`A subscription failed: ${message}`);
    latest.set(Number(id) - 1, payload.data.view.nodes);
  });
  let isOpen = true;
  const asking = CHARTS.map(async ([view, args, cells], chart) => {
    for (; isOpen; await sleep(LAYERS_EVERY_MS)) {
      const tags = (latest.get(chart) ?? []).flatMap(({ hashtag }) => hashtag ?? []).sort();
      const tests = tags.map((tag) => `{ hashtag: { eq: ${JSON.stringify(tag)} } }`);
      const where = tags.length > 0 ? `where: { _or: [${tests}] }` : "";
      const rows = `{ nodes { ${cells} } }`;
      await ask(
        url,
        `{ merged: ${view}(${args}) ${rows} realtime: ${view}(${args} ${where} layer: REALTIME) ${rows} }`,
      );
    }
  });
  return {
    shown: () => [latest.get(0), latest.get(1)],
    async close() {
      isOpen = false;
      await Promise.all(asking);
      socket.terminate();
    },
  };
}
