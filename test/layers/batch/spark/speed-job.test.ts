import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { sparkSpeedLayer } from "../../../../layers/batch/spark/speed-job.js";
import { ensureManifest } from "../../../../layers/seam/manifest.js";
import { systemClock } from "../../../../runtime/clock.js";
import { contextFor } from "../../../support/layers.js";
import { orders } from "../../../support/orders.js";
import { installed } from "./fake-spark.js";

const KEY = "a2V5IG9mIHRoZSBhY2NvdW50";
const shipment = { node: "node", entry: "main.js", setup: { cosmos: { key: KEY }, env: {} } };

/** Runs twenty times as fast. */
const clock = {
  ...systemClock,
  monotonic: () => 20 * systemClock.monotonic(),
  after: (milliseconds, callback) => systemClock.after(milliseconds / 20, callback),
};

async function jobOf(script, before = async () => undefined) {
  const spark = installed(script);
  const context = contextFor(orders, { clock });
  const { files } = context.archive;
  await ensureManifest(context);
  await before(files);
  const mine = new Set([0, 2]);
  const worker = { name: "me", duties: { writes: (_, lane) => mine.has(lane) }, knows: (name) => name === "rival" };
  const stopping = new AbortController();
  const layer = sparkSpeedLayer({ config: {}, clock, env: spark.env }, async () => shipment, files);
  const running = layer(context, worker, stopping.signal);
  const stop = () => (stopping.abort(), running);
  onTestFinished(stop);
  const lanes = async () => JSON.parse(await files.readText("speed-me/plan.json")).tasks.map(({ lane }) => lane);
  return { spark, files, mine, stop, lanes, status: () => [...context.problems.values()].join() };
}

test("the job's tasks follow the node's lanes, and only the plans of running nodes stay", async () => {
  const { files, mine, lanes, stop } = await jobOf("sleep 600 & wait", async (files) => {
    for (const node of ["rival", "dead"]) await files.writeText(`speed-${node}/plan.json`, "{}");
  });
  await expect.poll(lanes).toEqual([0, 2]);
  mine.add(1);
  await expect.poll(lanes).toEqual([0, 1, 2]);
  await stop();
  expect(await files.list()).toEqual(["speed-rival"]);
});

test("a job that dies is in the status, without the key, until it runs again", async () => {
  const { spark, status } = await jobOf(`
    [ -e "$home/mended" ] || { echo "Lost the cluster, with ${KEY}"; exit 1; }
    report '{"records":{},"stages":[],"batches":1}'
    sleep 600 & wait`);
  await expect.poll(status).toMatch(/has stopped, and is being started again.*Lost the cluster, with \[secret\]/);
  expect(spark.read("arguments")).not.toContain(KEY);
  writeFileSync(join(spark.home, "mended"), "");
  await expect.poll(status).toBe("");
  expect(spark.read("properties")).toMatch(new RegExp(`^spark.brackish.secret=.*${KEY}`, "m"));
});

test.each([
  [
    String.raw`report '{"records":{},"stages":[],"error":"Job aborted\nRuntimeError: BRACKISH_NO_NODE No such file\n at x"}'`,
    /cannot start Node \(No such file\)\. Install Node 20\.19 .* spark\.node/,
  ],
  [
    `report '{"records":{},"stages":[],"batches":1,"results":{"tasks":[null,"Writing lane 2 fails: 403"]}}'; sleep 600 & wait`,
    /runs, but: Writing lane 2 fails: 403/,
  ],
  [`echo "WARN No resources"; sleep 600 & wait`, /has not started yet.*WARN No resources/],
])("the status says what holds the job up (%#)", async (script, problem) => {
  await expect.poll((await jobOf(script)).status).toMatch(problem);
});
