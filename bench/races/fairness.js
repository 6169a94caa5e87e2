// A small query while another client sends the largest requests that are permitted, against the same node when idle.
import { deepStrictEqual } from "node:assert";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { ask, post, resultOf } from "../client.js";
import { onSchedule } from "../load.js";
import { BRACKISH, startServerWithHeap } from "../processes.js";
import { percentile } from "../statistics.js";
import { subscribe } from "../subscribers.js";

const CONFIG = fileURLToPath(new URL("fairness.config.js", import.meta.url));
const HEAP_MEGABYTES = 1024;
const QUERIES_PER_SECOND = 200;
const DAY = 86_400_000;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const aliases = (count, field) => `{ ${times(count, (n) => `a${n}: ${field(n)}`).join(" ")} }`;
const inPrague = (days) => `minutes(grain: HOUR, timeZone: "Europe/Prague", last: "P${days}D", fill: true)`;

function filledSpan(number) {
  const from = Date.UTC(1900 + (number % 100), 0, 1 + Math.floor(number / 100));
  const [gte, lt] = [from, from + 68 * DAY].map((time) => JSON.stringify(new Date(time)));
  return `minutes(fill: true, where: { minute: { gte: ${gte}, lt: ${lt} } }) { totalCount }`;
}

/** Each differs from round to round, so that nothing that the node has kept answers it. */
export const LARGE_REQUESTS = {
  "100 filled series": (round) => aliases(100, (n) => filledSpan(100 * round + n)),
  "99 copies of large events": (round) =>
    round % 2 === 0
      ? `{ uploads(first: 15) { nodes ${aliases(99, () => "raw")} } }`
      : aliases(99, () => "uploads(first: 15) { nodes { raw } }"),
  "4,000 days of zoned hours": (round) => `{ ${inPrague(4000 - round)} { nodes { minute n } } }`,
  "30 roll-ups": (round) =>
    aliases(30, (n) => `pages(groupBy: [PAGE], where: { site: { ne: "${round}.${n}" } }) { nodes { page n } }`),
};

export const ZONED_SUBSCRIPTIONS = times(5, (n) => ({ query: `subscription { ${inPrague(60 + n)} { nodes { n } } }` }));

export async function loadVisits(url, keys) {
  const send = (stream, events) =>
    post(`${url}/ingest/${stream}?wait=true`, "application/json", JSON.stringify(events));
  await send(
    "visits",
    times(keys, (n) => ({ at: Date.now() - (n % 1000) * 60_000, page: `/${n}`, site: `s${n % 10}` })),
  );
  await send(
    "uploads",
    times(15, () => ({ text: "x".repeat(990_000) })),
  );
  await ask(url, "mutation { refreshBatch { generation } }");
  return send;
}

export async function* fairness({ scale, folder, roundSeconds, profile }) {
  const keys = Math.min(150_000, Math.ceil(scale * 1_500_000));
  const options = ["--port", "0", "--config", CONFIG, "--data", join(folder, "data"), "--refresh-every", "off"];
  const server = await startServerWithHeap(HEAP_MEGABYTES, BRACKISH, "serve", ...options);
  const { url, stop } = server;
  const send = await loadVisits(url, keys);

  let asked = 0;
  async function timeOneQuery() {
    const startedAt = performance.now();
    // An unused variable gets it past the cache of answers.
    deepStrictEqual((await resultOf(url, "{ sites { totalCount nodes { site n } } }", { n: asked++ })).totalCount, 10);
    return performance.now() - startedAt;
  }
  const queries = times(2 * roundSeconds * QUERIES_PER_SECOND, () => undefined);
  const p99 = async () => percentile(await onSchedule(queries, QUERIES_PER_SECOND, timeOneQuery), 99);

  await p99();
  const idle = await p99();
  async function beside(work, disturb) {
    const leaving = new AbortController();
    const disturbing = disturb(leaving.signal);
    const ours = await p99().finally(() => leaving.abort());
    await disturbing;
    return { work: `A query beside ${work}, p99 (ms)`, ours, peer: ["idle", idle], atMost: 10 };
  }

  for (const [work, queryOf] of Object.entries(LARGE_REQUESTS)) {
    yield await beside(work, (signal) => sendUntil(signal, url, queryOf));
    await profile(work, server, () => sendUntil(AbortSignal.timeout(1000 * roundSeconds), url, queryOf));
  }
  yield await beside("five zoned subscriptions", async (signal) => {
    const socket = await subscribe(url, ZONED_SUBSCRIPTIONS, () => undefined);
    while (!signal.aborted) await Promise.all([send("visits", [{ at: Date.now(), site: "s0" }]), sleep(100)]);
    socket.terminate();
  });
  await stop();
}

/** One request after another. Each must be answered, or refused by a limit. */
async function sendUntil(signal, url, queryOf) {
  try {
    for (let round = 0; ; round++) {
      const body = JSON.stringify({ query: queryOf(round) });
      const headers = { "content-type": "application/json" };
      const { errors = [] } = await (await fetch(`${url}/graphql`, { method: "POST", headers, body, signal })).json();
      for (const { message, extensions } of errors) deepStrictEqual(extensions.code, "LIMIT_EXCEEDED", message);
    }
  } catch (error) {
    if (!signal.aborted || error !== signal.reason) throw error;
  }
}
