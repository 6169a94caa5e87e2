// Ten times the events: against Brackish itself at the usual size, and a refresh against bare DuckDB.
import { deepStrictEqual, ok } from "node:assert";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ask, ingest, resultOf, TOP_TEN } from "../client.js";
import { brackishWith, checkTopTen, load, refresh } from "../contestants.js";
import { onSchedule } from "../load.js";
import { openDuckDb } from "../peers/bare-duckdb.js";
import { seconds } from "../processes.js";
import { medians, percentile } from "../statistics.js";

/** Of the view with the most keys. */
const TOP_TEN_HOURS = "{ hashtagsPerHour(first: 10) { totalCount nodes { hashtag tweets } } }";

/** Each reads all rows before an hour. A new hour each time makes it new to every cache. */
const SCANS = {
  leastUsed: ["Top 10 in another order", "orderBy: [{ tweets: ASC }]"],
  rolledUp: ["Top 10 of a roll-up", "groupBy: [HASHTAG]"],
};

const PROBES_PER_SECOND = 200;
const STAGES_PER_SECOND = 4;

const count = (number) => number.toLocaleString("en");

export async function* growth(setting) {
  const { events, folder, rounds, profile } = setting;
  const small = await brackishWith(events, join(folder, "small"));
  const large = await brackishWith(10 * events, join(folder, "large"));
  async function compare(work, turns, measure, target) {
    const [before, ours] = await medians(turns, measure(small), measure(large));
    return { work, ours, peer: ["a tenth the size", before], ...target };
  }

  yield await compare(`Start to first answer, ${count(events)} in real time (s)`, rounds, startUp, { atMost: 2 });
  const [firstBefore, firstHours] = [await timeOf(small, TOP_TEN_HOURS), await timeOf(large, TOP_TEN_HOURS)];
  const keys = `${count((await resultOf(large.url, TOP_TEN_HOURS)).totalCount)} keys`;
  yield { work: `First top 10 of ${keys} (ms)`, ours: firstHours, peer: ["a tenth the size", firstBefore] };
  yield await compare("Uncached top 10 of hashtags (ms)", 40 * rounds, moving(TOP_TEN), { atMost: 1.5 });
  yield await compare(`Uncached top 10 of ${keys} (ms)`, 40 * rounds, moving(TOP_TEN_HOURS), { atMost: 1.5 });
  yield { work: "Peak memory, serving both (MB)", ours: await large.probe("memory"), peer: ["1 GB", 1000], atMost: 1 };
  await profile(`the top 10 of ${keys}`, large, () => medians(40 * rounds, moving(TOP_TEN_HOURS)(large)));
  await Promise.all([small, large].map(checkTopTen));

  await large.stop().then(large.start);
  await profile("the first query after a start", large, () => ask(large.url, TOP_TEN_HOURS));
  yield* refreshing(large, join(folder, "large", "archive"), setting);

  await load(large, events / 10);
  yield await compare(`Start to first answer, ${count(events / 10)} in real time (s)`, rounds, startUp, { atMost: 2 });
  await checkTopTen(large);
  await Promise.all([small.stop(), large.stop()]);
}

async function* refreshing(server, archive, { events, folder, rounds, roundSeconds, profile, profiling }) {
  const idle = await p99During(server, () => sleep(3000 * roundSeconds));
  const { freshness } = await resultOf(server.url, "{ hashtags(first: 0) { freshness { realtimeEvents } } }");
  ok(freshness.realtimeEvents >= events, "A refresh has begun by itself, and taken the new events");
  let took;
  const timed = async () => (took = await seconds(() => refresh(server)));
  const busy = await p99During(server, () => (profiling ? printStages(server, timed) : timed()));
  const memory = await server.probe("memory");
  await checkTopTen(server);

  const duckDb = await openDuckDb(archive);
  const [floor] = await medians(rounds, duckDb.secondsToGroup);
  deepStrictEqual(await resultOf(server.url, TOP_TEN_HOURS), await duckDb.hashtagsPerHour());
  yield* scanning(server, await duckDb.scansOf(join(folder, "hours.parquet")), rounds, profile);
  duckDb.close();
  await profile("a refresh with nothing new", server, () => refresh(server));
  yield { work: "Refresh, a tenth new (s)", ours: took, peer: ["bare DuckDB", floor], atMost: 5 };
  yield { work: "Uncached top 10 during it, p99 (ms)", ours: busy, peer: ["idle", idle], atMost: 3 };
  yield { work: "Peak memory during it (MB)", ours: memory, peer: ["1 GB", 1000] };
}

async function* scanning(server, peer, rounds, profile) {
  const keys = `${count((await resultOf(server.url, TOP_TEN_HOURS)).totalCount)} keys`;
  let hour = Math.ceil(server.dataset.now / 3_600_000);
  for (const [name, [work, argument]] of Object.entries(SCANS)) {
    const answers = {};
    const timed = (side, scan) => async () => 1000 * (await seconds(async () => (answers[side] = await scan())));
    const inBrackish = timed("ours", async () => {
      const where = `{ hour: { lt: "${new Date(++hour * 3_600_000).toISOString()}" } }`;
      const query = `{ hashtagsPerHour(first: 10, ${argument}, where: ${where}) { nodes { hashtag tweets } } }`;
      return (await resultOf(server.url, query)).nodes;
    });
    const inDuckDb = timed("theirs", () => peer[name](hour));
    const [ours, theirs] = await medians(rounds, inBrackish, inDuckDb);
    deepStrictEqual(answers.ours, answers.theirs);
    yield { work: `${work}, ${keys} (ms)`, ours, peer: ["bare DuckDB", theirs], atMost: 3 };
    await profile(work.toLowerCase(), server, inBrackish);
  }
}

async function timeOf({ url }, query, variables) {
  return 1000 * (await seconds(() => ask(url, query, variables)));
}

function startUp(server) {
  return async () => {
    await server.stop();
    return seconds(() => server.start().then(() => ask(server.url, TOP_TEN)));
  };
}

/** Ten new events come before each query, so that no answer is cached. */
function moving(query) {
  return (server) => async () => {
    await ingest(server.url, server.dataset.take(10), true);
    return timeOf(server, query);
  };
}

/** Calls `look` on schedule for as long as the work runs, and gives its results. */
async function sampleDuring(work, perSecond, look) {
  let working = true;
  const ticks = (function* () {
    while (working) yield;
  })();
  const [samples] = await Promise.all([onSchedule(ticks, perSecond, look), work().finally(() => (working = false))]);
  return samples;
}

/** A variable that the query does not use makes each request new to the cache. */
async function p99During(server, work) {
  const probe = () => timeOf(server, TOP_TEN, { at: performance.now() });
  await probe();
  return percentile(await sampleDuring(work, PROBES_PER_SECOND, probe), 99);
}

/** Much of a refresh is on other threads, so its profile is the time that the status gives to each stage. */
async function printStages({ url }, work) {
  const look = () => resultOf(url, "{ serviceStatus { refreshProgress } }");
  const stages = new Map();
  for (const { refreshProgress } of await sampleDuring(work, STAGES_PER_SECOND, look)) {
    const stage = refreshProgress?.replace(/: \d+ events/, "");
    if (stage) stages.set(stage, (stages.get(stage) ?? 0) + 1 / STAGES_PER_SECOND);
  }
  console.error(`  Stages of the refresh: ${[...stages].map(([stage, time]) => `${stage} (${time} s)`).join(", ")}`);
}
