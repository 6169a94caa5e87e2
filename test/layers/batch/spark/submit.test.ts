// How Brackish starts, watches and ends `spark-submit`. A shell script plays it, so that no Java is needed.
import { existsSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { sparkEngine } from "../../../../layers/batch/spark/engine.js";
import { systemClock } from "../../../../runtime/clock.js";
import { brackishServer } from "../../../support/cli.js";
import { contextFor, startPipeline } from "../../../support/layers.js";
import { answer } from "../../../support/oracle.js";
import { orders, randomOrder } from "../../../support/orders.js";
import { dice, SEED } from "../../../support/random.js";
import { scratch } from "../../../support/scratch.js";
import { descendantsOf, stillRunning } from "../processes.js";
import { installed } from "./fake-spark.js";

const roll = dice(SEED);
const events = roll.times(20, (id) => randomOrder(roll, id));

async function nodeWith(env, config = {}, clock = systemClock) {
  const node = await startPipeline(contextFor(orders, { engine: sparkEngine(config, clock, env) }));
  await node.send(events);
  return node;
}

/** Gives the message, having checked that the live generation came to no harm. */
async function failureOf({ pipeline, rows }, refreshing = pipeline.refresh(false)) {
  const error = await refreshing.catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "REFRESH_FAILED", message: pipeline.health.report.refreshFailure });
  expect([pipeline.state.generation.id, await rows("sales")]).toEqual([0, answer(orders, "sales", events)]);
  return error.message;
}

test("a missing Spark says how to get one", async () => {
  expect(await failureOf(await nodeWith({ PATH: scratch() }))).toContain("pip install pyspark");
});

test.each([
  ["cannot start", `echo "JAVA_HOME is not set" >&2; exit 1`, "ended with 1: JAVA_HOME is not set"],
  ["is killed", "kill -KILL $$", "ended with SIGKILL: it printed no error"],
  [
    "fails inside a cluster",
    String.raw`report '{"records":{},"stages":[],"error":"Job aborted\n\tat a.Frame\nCaused by: Disk full"}'`,
    "The Spark job failed: Job aborted | Caused by: Disk full",
  ],
  [
    "is too old",
    `report '{"version":"3.2.4","records":{},"stages":[],"error":"Undefined function: startswith"}'`,
    "startswith. This is Spark 3.2.4, and Brackish needs 3.3 or later",
  ],
  ["ends without a report", "true", "check that the cluster reaches the archive"],
  ["ends early", `report '{"records":{},"stages":[]}'`, "ended before it had computed totals"],
  ["writes elsewhere", `report '{"records":{"totals":1},"stages":[]}'`, /wrote 1 records to .* finds no file/],
])("a Spark that %s names the cause", async (_, script, cause) => {
  expect(await failureOf(await nodeWith(installed(script).env))).toMatch(cause);
});

test("the config reaches Spark as text, after the installation's defaults, and its secrets reach no one else", async () => {
  const spark = installed(`echo "Bad key hunter2 for https://lake?sig=abc%3D&sv=1"; exit 1`);
  writeFileSync(join(spark.home, "conf", "spark-defaults.conf"), "spark.executor.memory 1g");
  const conf = { "spark.hadoop.fs.azure.account.key": "hunter2", "spark.app.name": "a\nspark.b=c" };
  const config = { master: "yarn; $(exit) 'x'", deployMode: "cluster", conf };
  const message = await failureOf(await nodeWith(spark.env, config));

  expect(message).toContain("Bad key [secret] for https://lake?sig=[secret]&sv=1");
  const args = spark.read("arguments").split("\n");
  expect(args.slice(0, 5)).toEqual(["--master", config.master, "--deploy-mode", "cluster", "--properties-file"]);
  expect([args.join().includes("hunter2"), existsSync(args[5])]).toEqual([false, false]);
  expect(spark.read("properties").split("\n").filter(Boolean).slice(-3)).toEqual([
    "spark.executor.memory 1g",
    "spark.hadoop.fs.azure.account.key=hunter2",
    String.raw`spark.app.name=a\u000aspark.b\u003dc`,
  ]);
});

test("the defaults of a Spark behind a wrapper script are kept, and its redaction is widened", async () => {
  const spark = installed("exit 1");
  const [wrapper, settings] = [scratch(), scratch()];
  writeFileSync(join(settings, "spark-defaults.conf"), "spark.yarn.queue etl\nspark.redaction.regex  pin");
  const script = `#!/bin/sh
    [ -z "$SPARK_PRINT_LAUNCH_COMMAND" ] && exec "$REAL" "$@"
    echo "Spark Command: /bin/java -cp /extra.jar:$SETTINGS/:/spark/jars/* -Xmx1g org.apache.spark.Main $1" >&2
    sleep 600`;
  writeFileSync(join(wrapper, "spark-submit"), script, { mode: 0o755 });
  const REAL = join(spark.home, "bin", "spark-submit");
  await failureOf(await nodeWith({ PATH: wrapper + delimiter + process.env.PATH, REAL, SETTINGS: settings }));

  const lines = spark.read("properties").split("\n");
  expect(lines).toContain("spark.yarn.queue etl");
  const pattern = JSON.parse(`"${lines.findLast((line) => line.startsWith("spark.redaction.regex"))}"`);
  expect(pattern).toMatch(/=\(\?i:secret\|.*\|key\|.*\)\|pin$/);
});

test("a job shows its progress, and is ended once that stops, even if it ignores SIGTERM", async () => {
  const spark = installed(`trap '' TERM
    echo "WARN Initial job has not accepted any resources"
    sleep 600 &
    report '{"records":{"totals":1},"stages":[{"id":4,"done":3,"tasks":8}]}'
    wait`);
  let skipped = 0;
  const clock = {
    ...systemClock,
    monotonic: () => systemClock.monotonic() + skipped,
    after: (milliseconds, callback) => systemClock.after(milliseconds / 50, callback),
  };
  const node = await nodeWith(spark.env, { stallTimeout: "PT1H" }, clock);
  const refreshing = node.pipeline.refresh(false);
  const doing = "computing on Spark: 1 of 3 views done, and 3 of 8 tasks of the running stages";
  await expect.poll(() => node.pipeline.health.report.refreshProgress).toBe(doing);
  const started = await untilSleeping(process.pid);

  skipped = 3_600_000;
  const message = await failureOf(node, refreshing);
  expect(message).toContain(`no progress for PT1H and was ended, while ${doing}. Its last warning: WARN Initial job`);
  await expect.poll(() => stillRunning(started)).toEqual([]);
});

test.each(["SIGTERM", "SIGKILL"])(
  "%s to Brackish ends the job's processes, and removes its properties",
  async (signal) => {
    const spark = installed("sleep 600 & wait");
    const server = await brackishServer(scratch(), ["serve", "--engine", "spark", "--refresh-after", "1"], spark.env);
    const body = JSON.stringify([{ id_str: "1", created_at: "2024-01-01T00:00:00Z", text: "#a" }]);
    await fetch(`${server.url}/ingest/tweets`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body,
    });
    const started = await untilSleeping(server.pid);
    const privateFolder = dirname(spark.read("arguments").split("\n")[5]);
    expect(existsSync(privateFolder)).toBe(true);

    expect((await server.stop(signal)).code).toBe(signal === "SIGTERM" ? 0 : null);
    await expect.poll(() => [stillRunning(started), existsSync(privateFolder)]).toEqual([[], false]);
  },
);

/** Waits until the script and its watchdog run, and gives all that the process has started. */
async function untilSleeping(pid) {
  const commands = () => descendantsOf(pid).map(({ command }) => command);
  await expect.poll(commands).toEqual(expect.arrayContaining(["sleep 600", expect.stringContaining("watchdog")]));
  return descendantsOf(pid);
}
