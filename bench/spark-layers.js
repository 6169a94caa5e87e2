// `npm run bench:spark [-- EVENTS]`: what is left to the node when Spark carries the layers. It runs against the stand-in
// for Cosmos DB, whose own work is in no figure but the times.
import { deepStrictEqual } from "node:assert";
import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { ask, ingest, resultOf, TOP_TEN } from "./client.js";
import { Dataset } from "./dataset.js";
import { BRACKISH, seconds, startServer } from "./processes.js";
import { startStandIn } from "./stand-in.js";
import { percentile } from "./statistics.js";

const events = Number(process.argv[2] ?? 100_000);
if (!Number.isInteger(events) || events < 1 || process.platform !== "linux") {
  console.error("It needs Linux, and a number of events, as in: npm run bench:spark -- 10000");
  process.exit(2);
}

const LATENCY = { warmUp: 20, samples: Math.min(200, Math.ceil(events / 100)), postsEach: 10, pauseMs: 50 };
const TICKS_PER_SECOND = 100;

const { gateway, folder } = await startStandIn();
const dataset = new Dataset();

function serve(...flags) {
  const quiet = ["--refresh-every", "off", "--refresh-after", "off"];
  return startServer(BRACKISH, "serve", "--store", "cosmos", "--port", "0", "--data", folder, ...quiet, ...flags);
}

/** The processes that the node has started, each with its CPU seconds so far. */
function cpuBelow(ancestor) {
  const all = readdirSync("/proc").flatMap((pid) => {
    try {
      const fields = readFileSync(`/proc/${pid}/stat`, "utf8")
        .replace(/^.*\) /s, "")
        .split(" ");
      return {
        pid: Number(pid),
        parent: Number(fields[1]),
        cpu: (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND,
      };
    } catch {
      return []; // It is no process, or has just ended.
    }
  });
  const below = (pid) => all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...below(child.pid)]);
  return below(ancestor);
}

/** Spark's processes end unreaped, so their times are sampled. That counts a little too few, against the node. */
async function fullBuild(engine) {
  const node = await serve("--engine", engine);
  await ingest(node.url, dataset.take(1), true);
  const others = new Map();
  const sampling = setInterval(() => cpuBelow(node.pid).forEach(({ pid, cpu }) => others.set(pid, cpu)), 250);
  const before = await node.probe("cpu");
  const elapsed = await seconds(() => ask(node.url, "mutation { refreshBatch(full: true) { generation } }"));
  const own = (await node.probe("cpu")) - before;
  clearInterval(sampling);
  const batch = await resultOf(node.url, TOP_TEN.replace("first:", "layer: BATCH, first:"));
  deepStrictEqual(batch.nodes, dataset.topTen());
  deepStrictEqual((await resultOf(node.url, "{ serviceStatus { problems } }")).problems, []);
  await node.stop();
  const total = [...others.values()].reduce((sum, cpu) => sum + cpu, own);
  return [
    `${elapsed.toFixed(1)} s`,
    `${own.toFixed(1)} s`,
    `${total.toFixed(1)} s`,
    `${((100 * own) / total).toFixed(1)}%`,
  ];
}

/** From sending some posts until a query sees them. */
async function latency(speed) {
  const node = await serve("--speed", speed, "--limit", "lagSeconds=600"); // A slow start of Spark must not refuse posts.
  const delays = [];
  for (let sample = -LATENCY.warmUp; sample < LATENCY.samples; sample++) {
    const posts = dataset.take(LATENCY.postsEach);
    const took = await seconds(() => ingest(node.url, posts, true));
    if (sample >= 0) delays.push(1000 * took);
    await sleep(LATENCY.pauseMs);
  }
  deepStrictEqual((await resultOf(node.url, TOP_TEN)).nodes, dataset.topTen());
  await node.stop();
  return [50, 99].map((percent) => `${percentile(delays, percent).toFixed(0)} ms`);
}

const printRow = (cells) => console.log(`| ${cells.join(" | ")} |`);
function printHeading(cells) {
  console.log();
  printRow(cells);
  printRow(cells.map((_, column) => (column > 0 ? "--:" : "--")));
}

const loader = await serve();
for (const body of dataset.batches(events, 1000)) await ingest(loader.url, body, true);
await loader.stop();

console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}, Spark on this machine`);
printHeading([
  `Full build of ${events.toLocaleString("en-US")} synthetic posts`,
  "Time",
  "Node's CPU",
  "All CPU",
  "Node's share",
]);
for (const engine of ["duckdb", "spark"]) printRow([`--engine ${engine}`, ...(await fullBuild(engine))]);
printHeading([`Until visible, ${LATENCY.samples} times`, "Median", "p99"]);
for (const speed of ["builtin", "spark"]) printRow([`--speed ${speed}`, ...(await latency(speed))]);
console.log("\nThe target for the node's share with Spark is under 10%. Every top ten was right.");
gateway.close();
