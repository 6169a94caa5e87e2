import { readdirSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compile } from "../../../config/compile.js";
import { RETIRED_TTL_SECONDS } from "../../../layers/batch/refresh.js";
import { withChecksum } from "../../../layers/seam/checksum.js";
import { batchTally } from "../../../layers/seam/generation.js";
import { systemClock } from "../../../runtime/clock.js";
import { contextFor, intercepted, rowsOf, startPipeline } from "../../support/layers.js";
import { answer } from "../../support/oracle.js";
import { orders, randomOrder } from "../../support/orders.js";
import { dice, SEED } from "../../support/random.js";

const roll = dice(SEED);
const events = roll.times(60, (id) => randomOrder(roll, id));
const expected = (count) => answer(orders, "sales", events.slice(0, count));

/** Starts the layers on a store whose calls go through `around`, with 20 events in batch and 10 in real time. */
async function halfway(around = (_, call) => call(), options = {}) {
  const context = contextFor(orders, options);
  const started = await startPipeline({ ...context, store: intercepted(context.store, around) });
  await started.send(events.slice(0, 20));
  await started.pipeline.refresh(false);
  await started.send(events.slice(20, 30));
  return { ...started, context };
}

test("a refresh reads only the events since the cut, and a full one reads them all", async () => {
  let read = 0;
  const { pipeline, rows } = await halfway(async (method, call) => {
    const result = await call();
    if (method === "master.feed.next") read += result.events.length;
    return result;
  });
  for (const [full, expectedReads] of [
    [false, 10],
    [false, 0],
    [true, 30],
  ]) {
    read = 0;
    await pipeline.refresh(full);
    expect([read, await rows("sales", "batch"), await rows("sales", "realtime")]).toEqual([
      expectedReads,
      expected(30),
      [],
    ]);
  }
});

test.each([
  ["lost", (file) => rmSync(file)],
  ["damaged", (file) => truncateSync(file, 100)],
])("a %s archive file is made again from the master", async (_, harm) => {
  const { pipeline, rows, context } = await halfway();
  harm(join(context.archiveFolder, "1-events.parquet"));
  await pipeline.refresh(false);
  expect(await rows("sales", "batch")).toEqual(expected(30));
  expect(pipeline.health.report.problems).toEqual([expect.stringContaining("had a missing or damaged file")]);
  await pipeline.refresh(false);
  expect(pipeline.health.report.problems).toEqual([]);
});

test("the archive stays a few files over many refreshes", async () => {
  const { pipeline, send, rows, context } = await halfway();
  for (const event of events.slice(30)) {
    await send([event]);
    await pipeline.refresh(false);
  }
  expect(await rows("sales", "batch")).toEqual(expected(60));
  expect(readdirSync(context.archiveFolder).length).toBeLessThanOrEqual(6);
});

test("queries and ingest go on while a refresh is stuck, and the next refresh waits its turn", async () => {
  let [gate, release, stuck] = [undefined, undefined, false];
  const { pipeline, send, rows } = await halfway(async (method, call) => {
    if (method === "batch.create" && gate) await ((stuck = true), gate);
    return call();
  });
  gate = new Promise((resolve) => (release = resolve));
  const first = pipeline.refresh(false);
  await expect.poll(() => stuck).toBe(true);

  await send(events.slice(30));
  expect(await rows("sales")).toEqual(expected(60));
  const later = [pipeline.refresh(false), pipeline.refresh(false)];
  release();
  const generations = await Promise.all([first, ...later]);
  expect(generations.map(({ id }) => id)).toEqual([2, 3, 3]);
  expect(await rows("sales", "batch")).toEqual(expected(60));
});

test("a refresh that fails after sealing says why, and the old generation moves on", async () => {
  let broken = false;
  const { pipeline, send, rows } = await halfway((method, call, [, json]) =>
    broken && method === "control.swap" && JSON.parse(json).live.id === 2
      ? Promise.reject(new Error("disk on fire"))
      : call(),
  );
  broken = true;
  await expect(pipeline.refresh(false)).rejects.toMatchObject({
    code: "REFRESH_FAILED",
    message: expect.stringContaining("disk on fire"),
  });
  expect(pipeline.scheduler.failure).toContain("disk on fire");
  await send(events.slice(30));
  expect([pipeline.state.generation.id, await rows("sales")]).toEqual([1, expected(60)]);
  expect((await pipeline.refresh(false)).id).toBe(3);
  expect(pipeline.scheduler.failure).toBeUndefined();
});

test("a retired generation is readable for a while, then fails loudly, and the live one never expires", async () => {
  let skipped = 0;
  const clock = { ...systemClock, now: () => Date.now() + skipped };
  const { pipeline, rows, context } = await halfway(undefined, { clock });
  const held = pipeline.serving.snapshot;
  const [, byTag, sales] = context.model.views;
  await pipeline.refresh(true);
  expect(await rowsOf(held, sales)).toEqual(expected(30));
  skipped = 1000 * (RETIRED_TTL_SECONDS + 1);
  await expect(rowsOf(held, byTag)).rejects.toMatchObject({ code: "VIEW_INCOMPLETE" });
  expect(await rows("sales")).toEqual(expected(30));
});

/** Stops the layers, and starts them on the same store with another definition of the stream. */
async function restart({ pipeline, context }, stream) {
  await pipeline.stop();
  return { ...(await startPipeline({ ...context, model: compile({ streams: { events: stream } }) })), context };
}

const changed = {
  ...orders,
  views: { ...orders.views, sales: { ...orders.views.sales, where: { gift: { eq: true } } } },
};

test("a changed view refuses to answer until a refresh has built it, while the others go on", async () => {
  const { pipeline, send, rows } = await restart(await halfway(), changed);
  await send(events.slice(30));
  await expect(rows("sales")).rejects.toMatchObject({ code: "VIEW_BUILDING" });
  expect(await rows("byTag")).toEqual(answer(orders, "byTag", events));
  pipeline.refreshInBackground();
  await expect.poll(() => pipeline.state.outdated).toBe(false);
  expect(await rows("sales")).toEqual(answer(changed, "sales", events));
});

test("a view that missed deltas under another config is not served short when the config comes back", async () => {
  const interlude = await restart(await halfway(), changed);
  await interlude.send(events.slice(30));
  const { pipeline, rows } = await restart(interlude, orders);
  await expect(rows("sales")).rejects.toMatchObject({ code: "VIEW_BUILDING" });
  await pipeline.refresh(false);
  expect(await rows("sales")).toEqual(expected(60));
});

test("stored events that a new field cannot read are counted, and left out only of the views that use it", async () => {
  const from = ({ id }) => (Number(id) % 10 === 0 ? "not a number" : 1);
  const extras = { measures: { events: { op: "count" }, ones: { op: "count", where: { extra: { eq: 1 } } } } };
  const { pipeline, rows, context } = await restart(await halfway(), {
    ...orders,
    fields: { ...orders.fields, extra: { type: "integer", from } },
    views: { ...orders.views, extras },
  });
  await pipeline.refresh(false);
  // As a node with the old config would store them.
  const late = events.slice(30).map((event) => ({ id: event.id, json: JSON.stringify(event) }));
  await context.store.master.append("events", late);
  await pipeline.catchUp();

  const { snapshot } = pipeline.serving;
  expect(snapshot.tallyOf("events")).toEqual({ batchEvents: 27, realtimeEvents: 27, realtimeChanges: 30, setAside: 6 });
  expect([await rows("sales"), await rows("extras")]).toEqual([expected(60), [{ events: 54, ones: 54 }]]);
  expect((await pipeline.verify(snapshot)).map(({ differences }) => differences)).toEqual([0, 0, 0, 0]);
});

/** As a writer with a fault would store the delta. */
function miscounted(json) {
  return withChecksum({ ...JSON.parse(json.replace('"totals":[[1,', '"totals":[[2,')), checksum: undefined });
}

test("verify finds a wrong number, and a refresh mends it", async () => {
  let tamper = false;
  const { pipeline, send } = await halfway((method, call, [partition, id, json]) =>
    tamper && method === "realtime.create" ? call(partition, id, miscounted(json)) : call(),
  );
  const differences = async () =>
    (await pipeline.verify(pipeline.serving.snapshot)).map((verdict) => verdict.differences);
  expect(await differences()).toEqual([0, 0, 0]);
  tamper = true;
  await send([events[30]]);
  const [{ examples }] = await pipeline.verify(pipeline.serving.snapshot);
  expect(examples.map(({ served, recomputed }) => [served[0], recomputed[0]])).toEqual([[32, 31]]);
  await pipeline.refresh(false);
  expect(await differences()).toEqual([0, 0, 0]);
});

test("a long refresh also archives what arrives while it reads", async () => {
  const context = contextFor(orders);
  const append = (from, count) =>
    context.store.master.append(
      "events",
      Array.from({ length: count }, (_, n) => ({ id: String(from + n), json: "{}" })),
    );
  await append(0, 20_000);
  let late;
  let scheduler = undefined;
  const store = intercepted(context.store, async (method, call) => {
    if (method === "master.feed.next" && scheduler?.progress?.startsWith("reading")) await (late ??= append(20_000, 7));
    return call();
  });
  const { pipeline, send } = await startPipeline({ ...context, store });
  await send([{ id: "seen" }]);
  scheduler = pipeline.scheduler;
  expect(batchTally(await pipeline.refresh(false), "events").events).toBe(20_008);
});
