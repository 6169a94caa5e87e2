// Races Brackish against its peers: `npm run bench [-- EVENTS] [--only RACE] [--minutes N] [--profile]`.
// docs/performance.md has the method.
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { profile } from "./profile.js";
import { alerts } from "./races/alerts.js";
import { command } from "./races/command.js";
import { disk } from "./races/disk.js";
import { fairness } from "./races/fairness.js";
import { fanOut } from "./races/fan-out.js";
import { growth } from "./races/growth.js";
import { history } from "./races/history.js";
import { clickhouse, ingest } from "./races/ingest.js";
import { latency } from "./races/latency.js";
import { lookups } from "./races/lookups.js";
import { queries } from "./races/queries.js";
import { rank } from "./races/rank.js";
import { rising } from "./races/rising.js";
import { sustained } from "./races/sustained.js";
import { updates } from "./races/updates.js";
import { watch } from "./races/watch.js";

const RACES = {
  queries,
  rising,
  ingest,
  clickhouse,
  latency,
  "fan-out": fanOut,
  growth,
  history,
  updates,
  lookups,
  rank,
  sustained,
  disk,
  fairness,
  watch,
  alerts,
  command,
};
const FULL_SIZE = 1_000_000;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: "string", multiple: true },
    minutes: { type: "string" },
    profile: { type: "boolean", default: false },
  },
});
const events = Number(positionals[0] ?? FULL_SIZE);
const names = values.only ?? Object.keys(RACES);
if (!(events >= 1000 && events % 1000 === 0)) throw new Error("Give the number of events as a multiple of 1000");
if (!names.every((name) => name in RACES)) throw new Error(`--only takes one of ${Object.keys(RACES).join(", ")}`);

// A smaller run has fewer subscribers, and a very small one only shows that the races work.
const scale = Math.min(1, events / FULL_SIZE);
const minutes = Number(values.minutes ?? Math.max(10 * scale, 0.05));
if (!(minutes >= 0.05)) throw new Error("--minutes is the length of the race `sustained`, and at least 0.05");
const setting = {
  events,
  scale,
  minutes,
  ...(scale >= 0.1 ? { rounds: 5, roundSeconds: 3 } : { rounds: 1, roundSeconds: 0.25 }),
  profiling: values.profile,
  profile: values.profile ? profile : () => undefined,
};

const scratch = mkdtempSync(join(tmpdir(), "brackish-bench-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

const figure = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
const printRow = (...cells) => console.log(`| ${cells.join(" | ")} |`);

function verdict(ratio, { atLeast, atMost }) {
  if (atLeast) return [`≥ ${atLeast}`, ratio >= atLeast ? "met" : "**missed**"];
  return atMost ? [`≤ ${atMost}`, ratio <= atMost ? "met" : "**missed**"] : ["", ""];
}

const machine = `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`;
console.log(`${figure(events)} synthetic tweets, Node ${process.version}, ${machine}\n`);
printRow("Work", "Brackish", "Against", "Its figure", "Ratio", "Target", "");
printRow("---", "--:", "---", "--:", "--:", "--:", "---");
for (const name of names) {
  const folder = mkdtempSync(join(scratch, name));
  for await (const { work, ours, peer, ...target } of RACES[name]({ ...setting, folder })) {
    const [against, theirs] = peer;
    printRow(work, figure(ours), against, figure(theirs), figure(ours / theirs), ...verdict(ours / theirs, target));
  }
  rmSync(folder, { recursive: true });
}
