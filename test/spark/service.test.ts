import { execFileSync } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FolderFileStore } from "../../layers/archive/folder-file-store.js";
import { sparkEngine } from "../../layers/batch/spark/engine.js";
import { systemClock } from "../../runtime/clock.js";
import { startAzurite } from "../layers/archive/azurite.js";
import { contractCase, expectSameAsFold } from "../layers/batch/engine-contract.js";
import { brackish } from "../support/cli.js";
import { contextFor, startPipeline } from "../support/layers.js";
import { answer } from "../support/oracle.js";
import { orders, randomOrder } from "../support/orders.js";
import { dice, SEED } from "../support/random.js";
import { scratch } from "../support/scratch.js";
import { plainFolder } from "./plain-folder.js";

const roll = dice(SEED);
const events = roll.times(100, (id) => randomOrder(roll, id));

/** The properties that let Hadoop reach Azurite: its Azure drivers, the account's key, and a name for loopback. */
function hadoopFor(host, { port, key }) {
  const folder = plainFolder();
  const pom = join(import.meta.dirname, "pom.xml");
  execFileSync("mvn", ["-B", "-q", "-f", pom, "dependency:copy-dependencies", `-DoutputDirectory=${folder}`]);
  const jars = readdirSync(folder).map((jar) => join(folder, jar));
  // With a hosts file of its own, Java can resolve no other name.
  writeFileSync(join(folder, "hosts"), `127.0.0.1 localhost ${hostname()} ${host}\n`);
  return {
    "spark.jars": jars.join(),
    "spark.driver.extraJavaOptions": `-Djdk.net.hosts.file=${join(folder, "hosts")}`,
    "spark.hadoop.fs.azure.account.auth.type": "SharedKey",
    [`spark.hadoop.fs.azure.account.key.${host}:${port}`]: key,
  };
}

test("the command refreshes on Spark, with the archive and the output in Blob Storage", async () => {
  const [azurite, host, cwd] = [await startAzurite(), "acme.blob.localhost", scratch()];
  const eventLog = { "spark.eventLog.enabled": true, "spark.eventLog.dir": plainFolder() };
  const config = {
    streams: { events: orders },
    archive: `wasb://lake@${host}:${azurite.port}/brackish`,
    spark: { conf: { ...hadoopFor(host, azurite), ...eventLog } },
  };
  writeFileSync(join(cwd, "brackish.config.json"), JSON.stringify(config));
  writeFileSync(join(cwd, "orders.jsonl"), events.map((event) => JSON.stringify(event)).join("\n"));
  const run = async (...args) => {
    const { code, stdout, stderr } = await brackish(cwd, [...args, "--engine", "spark"], { env: azurite.env });
    expect(code, stderr).toBe(0);
    return stdout;
  };

  await run("import", "orders.jsonl");
  await run("refresh");
  const { data } = JSON.parse(
    await run("query", "{ byTag(layer: BATCH, first: 99) { nodes { tag orders heaviest } } }"),
  );
  expect(data.byTag.nodes).toEqual(answer(orders, "byTag", events));
  expect(readdirSync(eventLog["spark.eventLog.dir"])).toHaveLength(1);
  expect(await azurite.names()).toEqual(["brackish/1-events.parquet"]);
  expect(readdirSync(cwd).sort()).toEqual([".brackish", "brackish.config.json", "orders.jsonl"]);
});

test("a job that fails says why, even where Spark is told to skip damaged files", async () => {
  const context = contextFor(orders);
  const conf = { "spark.sql.files.ignoreCorruptFiles": true };
  const spark = sparkEngine({ conf }, systemClock, process.env);
  let damage = false;
  const engine = {
    async compute(job, publish) {
      if (!damage) return context.engine.compute(job, publish);
      await job.archive.files.writeText(job.inputs[0].segments.at(-1).file, "damaged after its checksum was taken");
      return spark.compute(job, publish);
    },
  };
  const { pipeline, send, rows } = await startPipeline({ ...context, engine });
  await send(events.slice(0, 90));
  await pipeline.refresh(false);
  await send(events.slice(90));

  damage = true;
  await expect(pipeline.refresh(false)).rejects.toThrow(
    /The Spark job failed: .*2-events\.parquet is not a Parquet file/,
  );
  expect([pipeline.state.generation.id, await rows("sales")]).toEqual([1, answer(orders, "sales", events)]);
});

test("a driver that no signal reaches ends itself once its refresh is pruned", async () => {
  const files = new FolderFileStore(scratch());
  const onProgress = (doing) => doing.startsWith("computing on Spark") && void files.remove("1-scratch/plan.json");
  const engine = sparkEngine({}, systemClock, process.env);
  await expect(expectSameAsFold(engine, contractCase(SEED, 16), { files, onProgress })).rejects.toThrow("plan is gone");
});
