import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { compile } from "../../../config/compile.js";
import { SinkWriter } from "../../../layers/outbound/sink-writer.js";
import { systemClock } from "../../../runtime/clock.js";
import { localCosmos, sdk } from "../../support/cosmos.js";
import { contextFor, startPipeline } from "../../support/layers.js";
import { scratch } from "../../support/scratch.js";
import { startServer } from "../../support/server.js";
import { meters, usage } from "./meters.js";

const each = { op: "list", field: "calls", by: "calls" };
const configOf = (sink, view, streams) => ({
  streams: { meters: { ...meters, views: { usage: { ...usage, ...view, sink } } }, ...streams },
});
const idOf = (tenant) => `usage-${createHash("sha256").update(JSON.stringify({ tenant })).digest("hex").slice(0, 32)}`;
const attached = (attach) => ({ app: { attach, fields: {} } });

test("a sink gets only the rows that changed, through a flip and a restart, and spares others' documents", async () => {
  const { settings, requests } = await localCosmos();
  const config = configOf({ container: "usage" }, { measures: { calls: usage.measures.calls, each } });
  const container = sdk(settings).database("db").container("usage");
  const stored = async () =>
    Object.fromEntries(
      (await container.items.query("SELECT * FROM c").fetchAll()).resources.map(({ id, tenant, calls, each }) => [
        id,
        { tenant, calls, each },
      ]),
    );
  const only = (tenant, calls) => ({ [idOf(tenant)]: { tenant, calls, each: [{ by: calls, value: calls }] } });
  const writes = () =>
    requests.filter(
      (each) => each.container === "usage" && each.method !== "GET" && !["query", "metadata"].includes(each.kind),
    );
  const untilEqual = (server) =>
    expect
      .poll(() => server.data("{ serviceStatus { sinks { view lagSeconds } } }"))
      .toEqual({ serviceStatus: { sinks: [{ view: "usage", lagSeconds: 0 }] } });

  const first = await startServer(config, scratch(), { cosmos: settings });
  await first.ingest(
    [
      { id: 1, tenant: "a/#?", calls: 5 },
      { id: 2, tenant: null, calls: 7 },
    ],
    "meters",
  );
  await expect.poll(stored).toEqual({ ...only("a/#?", 5), ...only(null, 7) });
  await first.refresh();
  await untilEqual(first);
  await first.close();
  expect(writes()).toHaveLength(2);

  await container.items.upsert({ id: "theirs" });
  await container.items.upsert({ id: idOf("late"), tenant: "late" });
  requests.length = 0;
  const second = await startServer(config, scratch(), { cosmos: settings });
  await second.ingest([{ id: 2, tenant: "c", calls: 8 }], "meters");
  await expect.poll(stored).toEqual({ ...only("a/#?", 5), ...only("c", 8), theirs: {} });
  expect(writes()).toHaveLength(3);
});

test("a sink's lag is 0 only while it has every row, however new the one that it lacks", async () => {
  const context = contextFor(meters);
  const { pipeline, send } = await startPipeline(context);
  const container = { documents: () => [], write: async () => undefined };
  const stopped = { ...context, clock: { ...systemClock, monotonic: () => 0 } };
  const writer = new SinkWriter(stopped, context.model.views[0], pipeline.serving, container);
  for (const calls of [5, 6]) {
    await send([{ id: 1, tenant: "a", calls }]);
    expect(writer.lagSeconds).toBe(0.1);
    await writer.step(new AbortController().signal);
    expect(writer.lagSeconds).toBe(0);
  }
});

test.each([
  [configOf({ container: "usage" }, { dimensions: { id: "tenant" } }), "reserves the name id; rename that dimension"],
  [configOf({ container: "usage" }, { measures: { ttl: { op: "count" } } }), "reserves the name ttl"],
  [configOf({ container: "brackish-batch" }), "Brackish's own"],
  [configOf({ container: "a/b" }), "none of /"],
  [configOf({ container: "app" }, {}, attached({ container: "app" })), "the stream app is attached"],
])("an unfit sink is refused (%#)", (config, message) => {
  expect(() => compile(config)).toThrow(message);
});

test("an unfit store or container is refused at the start", async () => {
  const { settings } = await localCosmos();
  const { database } = await sdk(settings).databases.create({ id: "db" });
  await database.containers.create({ id: "app", partitionKey: "/shop" });
  const start = (config) => startServer(config, scratch(), { cosmos: settings });
  await expect(startServer(configOf({ container: "app" }))).rejects.toThrow("has a sink. Add --store cosmos");
  await expect(start(configOf({ container: "app" }))).rejects.toThrow("has the partition key /shop, and needs /id");
  await expect(
    start(configOf({ container: "app", database: "db" }, {}, attached({ container: "app" }))),
  ).rejects.toThrow("has the records of the stream app");
});
