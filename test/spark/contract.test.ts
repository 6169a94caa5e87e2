import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sparkEngine } from "../../layers/batch/spark/engine.js";
import { systemClock } from "../../runtime/clock.js";
import { contractCase, expectSameAsFold } from "../layers/batch/engine-contract.js";
import { descendantsOf } from "../layers/batch/processes.js";
import { SEED } from "../support/random.js";
import { plainFolder } from "./plain-folder.js";

const SECRET = "a secret: 'of' \"the\" cluster\\";

test(`Spark gives the rows of the speed fold, although an executor is killed (seed ${SEED})`, async () => {
  const logs = plainFolder();
  const conf = {
    "spark.executor.memory": "1g",
    "spark.sql.shuffle.partitions": 2,
    "spark.sql.session.timeZone": "Asia/Kathmandu",
    "spark.hadoop.fs.azure.account.key.acme.dfs.core.windows.net": SECRET,
    "spark.app.name": "it's a \\ 🌊 = #1\nof two lines",
    "spark.eventLog.enabled": true,
    "spark.eventLog.dir": logs,
    "spark.eventLog.compress": false,
    "spark.eventLog.rolling.enabled": false,
  };
  const engine = sparkEngine({ master: "local-cluster[2,1,1024]", conf }, systemClock, process.env);

  let commands;
  const onProgress = (doing) => {
    if (commands || !/^computing on Spark: [1-9]\d* of \d+ views done, and \d+ of \d+ tasks/.test(doing)) return;
    const running = descendantsOf(process.pid);
    const executors = running.filter(({ command }) => command.includes("CoarseGrainedExecutorBackend"));
    if (executors.length < 2) return;
    commands = running.map(({ command }) => command);
    process.kill(executors[0].pid, "SIGKILL");
  };
  // As a driver finds it that YARN has started a second time.
  const compute = async (job, publish) => {
    const [{ stream, views }] = job.inputs;
    await job.archive.files.writeText(`1-scratch/${stream}.${views[0].name}/part-0.parquet`, "of a first attempt");
    return engine.compute(job, publish);
  };
  await expectSameAsFold({ compute }, contractCase(SEED, 16), { onProgress });

  expect(commands.join()).not.toContain("a secret");
  const log = readFileSync(join(logs, readdirSync(logs)[0]), "utf8")
    .trim()
    .split("\n")
    .map(JSON.parse);
  expect(JSON.stringify(log)).not.toContain("a secret");
  const kinds = log.map(({ Event }) => Event);
  expect(kinds).toContain("SparkListenerExecutorRemoved");
  expect(kinds.indexOf("SparkListenerExecutorRemoved")).toBeLessThan(kinds.lastIndexOf("SparkListenerJobStart"));
  expect(log[kinds.indexOf("SparkListenerApplicationStart")]["App Name"]).toBe(conf["spark.app.name"]);
});
