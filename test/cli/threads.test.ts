import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "vitest";
import { brackish, brackishServer } from "../support/cli.js";
import { scratch } from "../support/scratch.js";

/** Its field function does what the file `order` says, once. Every loading and every thread that it runs on is noted. */
const configWith = (more = "") => `
  import { appendFileSync, existsSync, readFileSync, rmSync } from "node:fs";
  import { isMainThread, threadId } from "node:worker_threads";
  import { RATE } from "./rate.mjs";
  appendFileSync("loads", threadId + "\\n");
  let hasRun = false;
  function priceOf({ price, obeys }) {
    if (!hasRun) appendFileSync("runs", threadId + "\\n");
    hasRun = true;
    if (!obeys || !existsSync("order")) return price * RATE;
    const order = readFileSync("order", "utf8");
    rmSync("order");
    while (order === "hang");
    process.exit(3);
  }
  ${more}
  const fields = { rev: { type: "integer" }, shop: { type: "string" }, price: { type: "number", from: priceOf } };
  const views = { shops: { dimensions: { shop: "shop" }, measures: { total: { op: "sum", field: "price" } } } };
  export default { streams: { orders: { id: "id", mutable: { version: "rev" }, fields, views } } };`;

const order = (id, rev, more) => ({
  id: `${id}`,
  rev,
  shop: `s${(id + rev) % 500}`,
  price: (id % 97) / 4 + rev,
  ...more,
});

async function start({ more, args = [], env } = {}) {
  const folder = scratch();
  const write = (name, text) => writeFileSync(join(folder, name), text);
  write("rate.mjs", "export const RATE = 1;");
  write("brackish.config.mjs", configWith(more));
  const server = await brackishServer(folder, ["serve", "--refresh-after", "off", ...args], env);
  const present = new Map();
  const post = (orders) => server.post("/ingest/orders?wait=true", "application/json", JSON.stringify(orders));
  return {
    ...server,
    folder,
    write,
    post,
    lines: (name) =>
      existsSync(join(folder, name)) ? readFileSync(join(folder, name), "utf8").trim().split("\n") : [],
    problems: async () => (await server.data("{ serviceStatus { problems } }")).serviceStatus.problems,
    /** As a sender would: again, for as long as the service says to. */
    async send(orders) {
      let status;
      do ({ status } = await post(orders));
      while (status === 503);
      expect(status).toBe(200);
      for (const each of orders) present.set(each.id, each);
    },
    async expectExact() {
      const totals = {};
      for (const { shop, price } of present.values()) totals[shop] = (totals[shop] ?? 0) + price;
      const { nodes } = (await server.data("{ shops(first: 1000) { nodes { shop total } } }")).shops;
      expect(Object.fromEntries(nodes.map(({ shop, total }) => [shop, total]))).toEqual(totals);
      expect(await server.data("mutation { verifyViews { differences } }")).toEqual({
        verifyViews: [{ differences: 0 }],
      });
    },
  };
}

const orders = (count, rev) => Array.from({ length: count }, (_, id) => order(id, rev, { obeys: id === count - 1 }));

test("ingest and refreshes each run on a thread of their own, and the node stops cleanly", async () => {
  const node = await start();
  await node.send(orders(10, 1));
  await node.refresh();
  expect(new Set(node.lines("runs")).size).toBe(2);
  expect(node.lines("runs")).not.toContain("0");
  await node.expectExact();
  expect(await node.stop("SIGTERM")).toMatchObject({ code: 0, stderr: expect.not.stringMatching(/died|cannot/) });
});

test("a worker sees the command's arguments, and a deletion does not overtake a record that waits for it to start", async () => {
  const more = `if (!process.argv.includes("serve")) throw new Error("no arguments");
    while (!isMainThread && !existsSync("go")) await new Promise((resume) => setTimeout(resume, 10));`;
  const node = await start({ more });
  const sending = node.post([order(1, 1)]);
  await delay(300);
  const deleting = node.request("/ingest/orders/1?wait=true", { method: "DELETE" });
  await delay(300);
  node.write("go", "");
  expect([(await sending).body.accepted, await (await deleting).json()]).toEqual([1, { deleted: 1 }]);
  expect(node.lines("runs")[0]).not.toBe("0");
});

test("with --no-threads the config is loaded once", async () => {
  const node = await start({ args: ["--no-threads"] });
  await node.send(orders(10, 1));
  await node.refresh();
  expect([node.lines("loads"), node.lines("runs")]).toEqual([["0"], ["0"]]);
});

test("each thread that dies in the middle of its job is started again, the status says so, and nothing is lost", async () => {
  const node = await start();
  await node.send(orders(4500, 1));

  node.write("order", "exit");
  const { status, body } = await node.post(orders(4500, 2));
  expect([status, JSON.stringify(body)]).toEqual([503, expect.stringContaining("The ingest thread died")]);
  await node.send(orders(4500, 2));
  await node.expectExact();

  node.write("order", "exit");
  const { errors } = await node.graphql("mutation { refreshBatch { generation } }");
  expect(errors[0].message).toContain("The refresh thread died (it exited with 3)");
  await node.send(orders(1000, 3));
  await node.refresh();
  await node.expectExact();

  const { stdout } = await brackish(node.folder, ["status", "--url", node.url]);
  for (const name of ["ingest", "refresh"])
    expect(stdout).toMatch(new RegExp(`The ${name} thread died .* started again`));
  expect(node.lines("runs").slice(0, 2)).not.toContain("0");
});

test("answers stay exact while both threads are killed at any moment of a stream of updates and refreshes", async () => {
  const dying = `if (!isMainThread) setInterval(() => { if (existsSync("kill" + threadId)) throw new Error("killed"); }, 3).unref();`;
  const node = await start({ more: dying });
  const done = { sends: 0, refreshes: 0 };
  let isOver = false;
  async function repeat(name, work) {
    for (let round = 1; !isOver; round++) if (await work(round)) done[name]++;
  }
  const busy = Promise.all([
    repeat("sends", (rev) => node.send(orders(1000, rev)).then(() => true)),
    repeat("refreshes", async () => (await node.graphql("mutation { refreshBatch { generation } }")).data),
  ]);
  for (const [round, pause] of [0, 60, 150, undefined].entries()) {
    await expect.poll(() => node.lines("loads")).toHaveLength(3 + 2 * round);
    Object.assign(done, { sends: 0, refreshes: 0 });
    await expect.poll(() => done.sends > 1 && done.refreshes > 0).toBe(true);
    if (pause === undefined) break;
    await delay(pause);
    for (const thread of node.lines("loads").slice(-2)) node.write(`kill${thread}`, "");
  }
  isOver = true;
  await busy;
  await node.expectExact();
  expect(node.output.stderr.match(/thread died, and is started again/g)).toHaveLength(6);
});

test("a function that never returns in a refresh ends the process, which says where it was", async () => {
  const node = await start({ args: ["--limit", "functionMilliseconds=500"] });
  await node.send(orders(10, 1));
  node.write("order", "hang");
  await expect(node.refresh()).rejects.toThrow();
  expect((await node.stop("SIGTERM")).stderr).toMatch(/the limit functionMilliseconds of 500[^]*at priceOf/);
});

test.each([
  ["cannot be loaded twice", `if (!isMainThread) throw new Error("the port is taken");`, "the port is taken"],
  ["goes on working", `setInterval(() => {}, 1000);`, "in the background"],
  [
    "kills every worker",
    `if (!isMainThread) setTimeout(() => { throw new Error("no"); }, 200).unref();`,
    "it dies each time",
  ],
])("a config that %s is run by the thread that serves", async (_, more, reason) => {
  const node = await start({ more });
  await expect
    .poll(() => node.output.stderr.split(`does its work: `).slice(1))
    .toEqual(Array(2).fill(expect.stringContaining(reason)));
  await node.send(orders(10, 1));
  await node.refresh();
  await node.expectExact();
  expect(node.lines("runs")).toEqual(["0"]);
});

test("a thread is not started again with a config whose imports have been edited since", async () => {
  const node = await start();
  await node.send(orders(10, 1));
  await node.refresh();
  node.write("rate.mjs", "export const RATE = 100;");
  node.write("order", "exit");
  await node.send(orders(20, 2));
  await node.refresh();
  await node.expectExact();
  expect(await node.problems()).toEqual([
    expect.stringMatching(/ingest thread cannot be started.*config is not what it was/),
  ]);
});

test("a worker's refusal keeps its code, and its store calls are spans of the caller's trace", async () => {
  const sdk = join(scratch(), "sdk.cjs");
  writeFileSync(
    sdk,
    `const sdk = require(${JSON.stringify(createRequire(import.meta.url).resolve("@opentelemetry/sdk-trace-node"))});
    const note = (span) => JSON.stringify([span.name, span.spanContext().spanId, span.parentSpanContext?.spanId]) + "\\n";
    const processor = { onStart() {}, onEnd: (span) => require("fs").appendFileSync("spans", note(span)) };
    if (require("worker_threads").isMainThread) new sdk.NodeTracerProvider({ spanProcessors: [processor] }).register();`,
  );
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(sdk)}` };
  const node = await start({ env, args: ["--limit", "recordsPerRequest=10"] });
  await node.send(orders(10, 1));
  await node.refresh();
  const spans = node.lines("spans").map((line) => JSON.parse(line));
  const childrenOf = (name) => {
    const [, id] = spans.find(([each]) => each === name);
    return spans.flatMap(([child, , parent]) => (parent === id ? child : []));
  };
  expect(childrenOf("POST /ingest/:stream")).toContain("store master.append");
  expect(childrenOf("refresh")).toEqual(expect.arrayContaining(["store master.feed.next", "store batch.create"]));
  expect(node.lines("runs")).not.toContain("0");

  expect(JSON.stringify((await node.post(orders(11, 2))).body)).toContain("LIMIT_EXCEEDED");
});
