// Events a second, from the first request until a query has them all, against peer A, bare SQLite and ClickHouse.
import { strictEqual } from "node:assert";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { ask, TOP_TEN } from "../client.js";
import { brackishWith, checkTopTen, load, postgresWith } from "../contestants.js";
import { Dataset } from "../dataset.js";
import { BULK_EVENTS, sendInBulk } from "../load.js";
import { startClickHouse } from "../peers/clickhouse.js";
import { seconds, startPeer } from "../processes.js";
import { medians } from "../statistics.js";

const HASHTAGS_ONLY = fileURLToPath(new URL("hashtags-only.config.js", import.meta.url));

/** A view takes in its deltas when it is next read. */
const ALL_FOUR =
  "{ tweetTotals { totalCount } hashtags { totalCount } tweetsPerMinute { totalCount } hashtagsPerHour { totalCount } }";

const bodiesFor = ({ dataset }, amount) => [...dataset.batches(amount, BULK_EVENTS)];

async function untilVisible({ url }, bodies, query = TOP_TEN) {
  await sendInBulk(url, bodies);
  await ask(url, query);
}

const rateOf = (server, amount, query) => async () => {
  const bodies = bodiesFor(server, amount);
  const took = await seconds(() => untilVisible(server, bodies, query));
  await checkTopTen(server);
  return amount / took;
};

export async function* ingest({ events, folder, rounds, profile }) {
  const ours = await brackishWith(events, join(folder, "one"), "--config", HASHTAGS_ONLY);
  const preset = await brackishWith(events, join(folder, "four"));
  const a = await postgresWith(events);
  const bare = { ...(await startPeer("bare-insert", join(folder, "bare.db"))), dataset: new Dataset() };
  await load(bare, events);

  const amount = events / 10;
  const rateOfBare = async () => {
    const replies = (await sendInBulk(bare.url, bodiesFor(bare, amount))).map((reply) => JSON.parse(reply));
    const total = (name) => replies.reduce((sum, reply) => sum + reply[name], 0);
    strictEqual(total("accepted"), amount);
    return amount / total("seconds");
  };
  const [one, four, ofA, floor] = await medians(
    rounds,
    rateOf(ours, amount),
    rateOf(preset, amount, ALL_FOUR),
    rateOf(a, amount),
    rateOfBare,
  );

  const bodies = bodiesFor(ours, amount);
  await profile("ingest", ours, () => untilVisible(ours, bodies));
  await Promise.all([ours, preset, a, bare].map((server) => server.stop()));
  const work = "Ingest until visible, A's one view (events/s)";
  yield* [
    { work, ours: one, peer: ["A", ofA], atLeast: 1.5 },
    { work, ours: one, peer: ["bare insert", floor], atLeast: 0.6 },
    { work: "Ingest until visible, the preset's four views (events/s)", ours: four, peer: ["bare insert", floor] },
  ];
}

/** A race of its own, since the peer takes a gigabyte to install. */
export async function* clickhouse({ events, folder, rounds }) {
  const peer = await startClickHouse(join(folder, "clickhouse"));
  await load(peer, events);
  const brackish = await brackishWith(events, join(folder, "one"), "--config", HASHTAGS_ONLY);
  const [ours, theirs] = await medians(rounds, rateOf(brackish, events / 10), rateOf(peer, events / 10));
  await Promise.all([brackish.stop(), peer.stop()]);
  yield { work: "Ingest until visible, one view (events/s)", ours, peer: ["ClickHouse", theirs], atLeast: 0.8 };
}
