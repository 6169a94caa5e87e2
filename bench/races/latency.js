// From sending an event to the subscriber, against peer B. B acknowledges nothing, so both clocks start at the send.
import { deepStrictEqual } from "node:assert";
import { join } from "node:path";
import pRetry from "p-retry";
import { ingest, TOP_TEN } from "../client.js";
import { brackishWith } from "../contestants.js";
import { onSchedule } from "../load.js";
import { startSpark } from "../peers/spark.js";
import { medians, percentile } from "../statistics.js";
import { subscribe } from "../subscribers.js";

const EVENTS_PER_SECOND = 5000;
const BATCHES_PER_SECOND = 100;

export async function* latency({ events, folder, rounds, roundSeconds, profile }) {
  const [fromUs, fromB] = [[], []];
  const noteIn = (arrivals) => (nodes) => arrivals.push({ nodes, at: performance.now() });

  const brackish = await brackishWith(events, join(folder, "data"));
  const socket = await subscribe(brackish.url, [{ query: `subscription ${TOP_TEN}` }], (message) =>
    noteIn(fromUs)(JSON.parse(message).payload.data.hashtags.nodes),
  );
  const ours = { ...brackish, send: (body) => ingest(brackish.url, body) };
  const b = await startSpark(folder, noteIn(fromB));

  const batches = 3 * roundSeconds * BATCHES_PER_SECOND;
  const [measureUs, measureB] = [() => p99(ours, fromUs, batches), () => p99(b, fromB, batches)];
  await measureB(); // Java takes more than one round to warm up.
  const [oursMs, bMs] = await medians(rounds, measureUs, measureB);

  await profile("a subscription with ingest", brackish, measureUs);
  socket.terminate();
  await Promise.all([ours.stop(), b.stop()]);
  yield { work: "Sender to subscriber, p99 (ms)", ours: oursMs, peer: ["B", bMs], atMost: 0.1 };
}

/** Every batch has a post with the leading tag, so that tag's count tells which batches a result covers. */
async function p99({ dataset, send }, arrivals, amount) {
  const tag = "graphql";
  const batches = Array.from({ length: amount }, () => ({
    body: dataset.take(EVENTS_PER_SECOND / BATCHES_PER_SECOND - 1) + dataset.take(1, [tag]),
    count: dataset.countOf(tag),
  }));
  const topTen = dataset.topTen();
  arrivals.length = 0;
  const sentAt = await onSchedule(batches, BATCHES_PER_SECOND, async ({ body }) => {
    const at = performance.now();
    await send(body);
    return at;
  });
  await pRetry(() => deepStrictEqual(arrivals.at(-1)?.nodes, topTen), { retries: 600, factor: 1, minTimeout: 100 });

  const countIn = ({ nodes }) => nodes.find(({ hashtag }) => hashtag === tag)?.tweets;
  const delays = batches.map(({ count }, index) => {
    return arrivals.find((arrival) => countIn(arrival) >= count).at - sentAt[index];
  });
  return percentile(delays, 99);
}
