// Ten times the events: against Brackish itself at the usual size, and a refresh against bare DuckDB.
import { deepStrictEqual } from "node:assert";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ask, ingest, resultOf, TOP_TEN } from "../client.js";
import { brackishWith, checkTopTen, load, refresh } from "../contestants.js";
import { onSchedule } from "../load.js";
import { openDuckDb } from "../peers/bare-duckdb.js";
import { seconds } from "../processes.js";
import { medians, percentile } from "../statistics.js";

/** The view with the most keys. */
const TOP_TEN_HOURS = "{ hashtagsPerHour(first: 10) { totalCount nodes { hashtag tweets } } }";

const PROBES_PER_SECOND = 200;

export async function growth(setting) {
  const { events, folder, rounds, roundSeconds, profile } = setting;
  const [small, large] = [
    await brackishWith(events, join(folder, "1")),
    await brackishWith(10 * events, join(folder, "10")),
  ];
  const [times, tenth] = [`${(10 * events).toLocaleString("en")} events`, `Brackish at ${events.toLocaleString("en")}`];

  const [smallStart, largeStart] = await medians(Math.min(rounds, 3), startUp(small), startUp(large));
  const [smallTags, largeTags] = await medians(40 * rounds, moving(small, TOP_TEN), moving(large, TOP_TEN));
  const [smallHours, largeHours] = await medians(
    40 * rounds,
    ...[small, large].map((each) => moving(each, TOP_TEN_HOURS)),
  );
  const servingMb = await large.probe("memory");
  await Promise.all([small, large].map(checkTopTen));

  const idleMs = await p99During(large, () => sleep(3000 * roundSeconds));
  let refreshSeconds;
  const busyMs = await p99During(large, async () => (refreshSeconds = await seconds(() => refresh(large))));
  const refreshMb = await large.probe("memory");
  await checkTopTen(large);
  const duckDb = await openDuckDb(join(folder, "10", "archive"));
  const [duckDbSeconds] = await medians(Math.min(rounds, 3), duckDb.secondsToGroup);
  const hours = await resultOf(large.url, TOP_TEN_HOURS);
  deepStrictEqual(hours, await duckDb.hashtagsPerHour());
  duckDb.close();

  await load(large, events / 10);
  const [smallAgain, largeAgain] = await medians(Math.min(rounds, 3), startUp(small), startUp(large));
  await checkTopTen(large);
  if (setting.profiling) await load(large, 0.9 * events);
  await profile("a refresh", large, () => refresh(large));
  await Promise.all([small.stop(), large.stop()]);

  const keys = `${hours.totalCount.toLocaleString("en")} keys`;
  return [
    {
      work: `Refresh at ${times}, a tenth new (s)`,
      ours: refreshSeconds,
      peer: ["bare DuckDB", duckDbSeconds],
      atMost: 3,
    },
    { work: "Query p99 during it (ms)", ours: busyMs, peer: ["idle", idleMs], atMost: 3 },
    { work: `Uncached top 10 at ${times} (ms)`, ours: largeTags, peer: [tenth, smallTags], atMost: 1.5 },
    { work: `Uncached top 10 of ${keys} (ms)`, ours: largeHours, peer: [tenth, smallHours], atMost: 1.5 },
    {
      work: `Start to first answer, ${events.toLocaleString("en")} in real time (s)`,
      ours: largeStart,
      peer: [tenth, smallStart],
      atMost: 2,
    },
    {
      work: `Start to first answer, ${(events / 10).toLocaleString("en")} in real time (s)`,
      ours: largeAgain,
      peer: [tenth, smallAgain],
      atMost: 2,
    },
    { work: `Peak memory, serving ${times} (MB)`, ours: servingMb, peer: ["1 GB", 1024], atMost: 1 },
    { work: "Peak memory, with the refresh (MB)", ours: refreshMb, peer: ["1 GB", 1024] },
  ];
}

function startUp(server) {
  return async () => {
    await server.stop();
    return seconds(() => server.start().then(() => ask(server.url, TOP_TEN)));
  };
}

/** Ten new events come before each query, so that no answer is cached. */
function moving(server, query) {
  return async () => {
    await ingest(server.url, server.dataset.take(10), true);
    return 1000 * (await seconds(() => ask(server.url, query)));
  };
}

async function p99During({ url }, work) {
  await ask(url, TOP_TEN);
  let working = true;
  const ticks = (function* () {
    while (working) yield;
  })();
  const [timings] = await Promise.all([
    onSchedule(ticks, PROBES_PER_SECOND, () => seconds(() => ask(url, TOP_TEN))),
    work().finally(() => (working = false)),
  ]);
  return 1000 * percentile(timings, 99);
}
