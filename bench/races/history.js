// A long series of small refreshes, and the first window after each, with ten times the history against a tenth of it.
import { deepStrictEqual } from "node:assert";
import { join } from "node:path";
import { ask, ingest, resultOf } from "../client.js";
import { brackishWith, checkTopTen, refresh } from "../contestants.js";
import { openDuckDb } from "../peers/bare-duckdb.js";
import { seconds } from "../processes.js";
import { median, medians } from "../statistics.js";

const HOUR = 3_600_000;

const count = (number) => number.toLocaleString("en");
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

export async function* history({ events, scale, folder, rounds, profile }) {
  const added = events / 200;
  // Enough for the runs of the smaller one to be merged to the bottom.
  const series = scale >= 0.1 ? 48 : 4;
  const small = await brackishWith(0.15 * events, join(folder, "small"));
  const large = await brackishWith(1.5 * events, join(folder, "large"));
  const times = new Map([small, large].map((server) => [server, { refreshes: [], windows: [] }]));
  for (const server of times.keys()) await refresh(server);
  for (let round = 0; round < series; round++) {
    for (const [server, { refreshes, windows }] of times) {
      await ingest(server.url, server.dataset.take(added), true);
      refreshes.push(await seconds(() => refresh(server)));
      windows.push(1000 * (await seconds(() => ask(server.url, lastSixHours(server).query))));
    }
  }

  const row = (work, figureOf, target) => {
    const peer = ["a tenth the history", figureOf(times.get(small))];
    return { work, ours: figureOf(times.get(large)), peer, ...target };
  };
  const work = `Refresh of ${count(added)} new at ${count(1.5 * events)}`;
  yield row(`${work}, mean of ${series} (s)`, ({ refreshes }) => mean(refreshes), { atMost: 2 });
  yield row(`${work}, worst of ${series} (s)`, ({ refreshes }) => Math.max(...refreshes));
  yield row("First top 10 of six hours after it (ms)", ({ windows }) => median(windows), { atMost: 2 });

  await Promise.all([small, large].map(checkTopTen));
  const duckDb = await openDuckDb(join(folder, "large", "archive"));
  const [floor] = await medians(rounds, duckDb.secondsToGroup);
  const { from, query } = lastSixHours(large);
  deepStrictEqual((await resultOf(large.url, query)).nodes, await duckDb.topTenSince(from));
  duckDb.close();

  await ingest(large.url, large.dataset.take(added), true);
  await profile("a small refresh", large, () => refresh(large));
  const inFull = () => ask(large.url, "mutation { refreshBatch(full: true) { generation } }");
  yield {
    work: `Full refresh of ${count(large.dataset.size)} (s)`,
    ours: await seconds(inFull),
    peer: ["bare DuckDB", floor],
  };
  await checkTopTen(large);
  await profile("a full refresh", large, inFull);
  await Promise.all([small.stop(), large.stop()]);
}

/** By the dataset's clock. */
function lastSixHours({ dataset }) {
  const from = HOUR * (Math.floor(dataset.now / HOUR) - 5);
  const where = `{ hour: { gte: "${new Date(from).toISOString()}" } }`;
  return { from, query: `{ hashtagsPerHour(first: 10, where: ${where}) { nodes { hashtag tweets } } }` };
}
