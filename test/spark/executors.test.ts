// Both layers on executors that are processes of their own, through the built command and the stand-in for Cosmos DB.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { descendantsOf } from "../layers/batch/processes.js";
import { brackishServer } from "../support/cli.js";
import { localCosmos } from "../support/cosmos.js";
import { eventsAfter } from "../support/oracle-views.js";
import { answer } from "../support/oracle.js";
import { orders, randomOrder } from "../support/orders.js";
import { dice, SEED } from "../support/random.js";
import { plainFolder } from "./plain-folder.js";

const PATIENT = { timeout: 400_000, interval: 200 };
const SALT = "a variable of the node";

const roll = dice(SEED);
const { totals, byTag } = orders.views;
const salted = { dimensions: { salted: "salted" }, measures: { orders: { op: "count" } } };
const stream = { ...orders, mutable: true, views: { totals, byTag, salted } };
const withSalted = (event) => ({ ...event, salted: `${SALT}:${event.id % 7}` });

/** A config of two modules, with a function that only the node's environment makes right. */
function project(spark) {
  const folder = plainFolder();
  writeFileSync(join(folder, "salt.ts"), "export const salt = (id: string) => `${process.env.TAG_SECRET}:${+id % 7}`;");
  writeFileSync(
    join(folder, "brackish.config.ts"),
    `import { defineConfig } from "brackish";
     import { salt } from "./salt.js";
     const stream = ${JSON.stringify(stream)};
     stream.fields.salted = { type: "string", from: (event) => salt(event.id) };
     export default defineConfig({ streams: { events: stream }, spark: ${JSON.stringify(spark)} });`,
  );
  return folder;
}

async function serving(spark, ...args) {
  const cosmos = await localCosmos();
  const flags = ["serve", "--store", "cosmos", "--engine", "spark", "--refresh-every", "off", ...args];
  const server = await brackishServer(project(spark), flags, { ...cosmos.env, TAG_SECRET: SALT }, PATIENT);
  const log = [];
  const post = async (path, body) => {
    const init = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
    return (await fetch(server.url + path, init)).json();
  };
  const ask = async (query) => {
    const { data, errors } = await post("/graphql", { query });
    expect(errors).toBeUndefined();
    return data;
  };

  async function send(count, wait = false) {
    const events = roll.times(count, () => randomOrder(roll, roll.below(150)));
    log.push(...events.map((event) => ({ event })));
    expect((await post(`/ingest/events?wait=${wait}`, events)).accepted).toBe(count);
  }
  async function untilExact(layer = "MERGED") {
    const present = eventsAfter(stream, log).map(withSalted);
    const config = { ...stream, fields: { ...stream.fields, salted: { type: "string" } } };
    const expected = Object.fromEntries(
      Object.keys(stream.views).map((view) => [view, { nodes: answer(config, view, present) }]),
    );
    const query = `{ totals(layer: ${layer}) { nodes { orders revenue latest } }
      byTag(layer: ${layer}, first: 99) { nodes { tag orders heaviest } }
      salted(layer: ${layer}) { nodes { salted orders } } }`;
    await expect.poll(() => ask(query), PATIENT).toEqual(expected);
  }
  const refresh = () => ask("mutation { refreshBatch { generation } }");
  const problems = async () => (await ask("{ serviceStatus { problems } }")).serviceStatus.problems.join();
  return { ...cosmos, server, send, untilExact, refresh, problems };
}

/** The executors that have a Node child. */
function busyExecutors(pid) {
  const isExecutor = ({ command }) => command.includes("CoarseGrainedExecutorBackend");
  const hasChild = (executor) =>
    descendantsOf(executor.pid).some(({ command }) => command.includes("executor/main.js"));
  return descendantsOf(pid).filter((each) => isExecutor(each) && hasChild(each));
}

/** `local-cluster` keeps its executors' files and logs in Spark's own folder. Gives those of the jobs with event logs. */
function executorFolders(logs) {
  const work = join(execFileSync("find_spark_home.py", { encoding: "utf8" }).trim(), "work");
  const own = () => readdirSync(logs).flatMap((name) => /^app-[\d-]+/.exec(name)?.map((id) => join(work, id)) ?? []);
  const remove = (folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  onTestFinished(() => own().forEach(remove), PATIENT.timeout);
  return own;
}

test(`executors carry both layers, although one is killed in each (seed ${SEED})`, async () => {
  const logs = plainFolder();
  const workFolders = executorFolders(logs);
  const conf = {
    "spark.executor.memory": "512m",
    "spark.executor.defaultJavaOptions": "-XX:TieredStopAtLevel=1",
    "spark.sql.shuffle.partitions": 2,
    "spark.eventLog.enabled": true,
    "spark.eventLog.dir": logs,
    "spark.eventLog.compress": false,
    "spark.eventLog.rolling.enabled": false,
  };
  const node = await serving(
    { master: "local-cluster[2,2,1024]", conf },
    "--speed",
    "spark",
    "--limit",
    "lagSeconds=600",
  );
  const { gateway, server, requests } = node;
  const isExecutors = ({ headers }) => headers["user-agent"].includes("brackish-executor");

  await node.send(120, true); // It outlasts the start of Spark.
  await node.untilExact();
  const ofSpeed = descendantsOf(server.pid).map(({ pid }) => pid);
  const ofBatch = () => busyExecutors(server.pid).filter(({ pid }) => !ofSpeed.includes(pid));

  // An executor dies while pages are being written.
  let commands;
  gateway.intercept = (request) => {
    if (commands || request.container !== "brackish-batch" || !request.text.includes("key:")) return;
    commands = descendantsOf(server.pid).map(({ command }) => command);
    process.kill(ofBatch()[0].pid, "SIGKILL");
  };
  await node.refresh();
  await node.untilExact("BATCH");

  // The lanes go on after the flip, and after a split and the death of an executor.
  gateway.rangesOf("db", "brackish-records-events").split(0);
  await node.send(60);
  process.kill(busyExecutors(server.pid)[0].pid, "SIGKILL");
  await node.send(60);
  await node.untilExact();
  await expect.poll(node.problems, PATIENT).toBe("");
  const { stderr } = await server.stop("SIGTERM");

  // To tell whether it lags, a node asks for one event after a position, and looks only at whether there is one.
  const reads = requests.filter((each) => each.container === "brackish-records-events" && each.documents > 0);
  const isPeek = ({ headers }) => headers["x-ms-max-item-count"] === "1";
  expect(reads.filter((each) => !isExecutors(each) && !isPeek(each))).toEqual([]);
  expect(reads.filter(isExecutors).length).toBeGreaterThan(0);
  const writes = requests.filter(({ container, kind }) => container === "brackish-batch" && kind === "create");
  expect(writes.filter((each) => !isExecutors(each))).toHaveLength(Object.keys(stream.views).length); // The indexes.
  expect(writes.filter(isExecutors).length).toBeGreaterThan(8);

  const eventLogs = readdirSync(logs).map((name) => readFileSync(join(logs, name), "utf8"));
  expect(eventLogs.map((log) => log.includes("SparkListenerExecutorRemoved"))).toEqual([true, true]);
  const executorLogs = workFolders().flatMap((folder) =>
    readdirSync(folder).map((executor) => readFileSync(join(folder, executor, "stderr"), "utf8")),
  );
  expect(executorLogs.length).toBeGreaterThanOrEqual(4);
  const texts = [...commands, stderr, ...eventLogs, ...executorLogs];
  expect([gateway.key, SALT].filter((secret) => texts.some((text) => text.includes(secret)))).toEqual([]);
});

test("where executors have no Node, Spark still groups, and the status says what to do", async () => {
  const node = await serving({ node: "/no/such/node" });
  await node.send(40);
  await node.refresh();
  await node.untilExact("BATCH");
  expect(await node.problems()).toMatch(/Spark only groups.*cannot start Node \(No such file.*spark\.node/);
});
