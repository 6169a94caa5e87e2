import { setTimeout as delay } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { duckDbEngine } from "../../layers/batch/duckdb-engine.js";
import { contextFor, intercepted, startPipeline } from "../support/layers.js";
import { manualClock } from "../support/manual-clock.js";

const fields = { status: { type: "string" } };
const views = { byStatus: { dimensions: { status: "status" }, measures: { orders: { op: "count" } } } };

function valve() {
  let open;
  const self = { shut: () => (self.passed = new Promise((resolve) => (open = resolve))), open: () => open?.() };
  return self;
}

/** A node whose refresh and speed layer both stand still, with so many changes in real time. */
async function stalledWith(changes, mutable = true) {
  const [clock, refreshes, deltas] = [manualClock(), valve(), valve()];
  const engine = { compute: async (...job) => (await refreshes.passed, duckDbEngine.compute(...job)) };
  const context = contextFor({ id: "id", mutable, fields, views }, { clock, engine, pageSize: undefined });
  const store = intercepted(context.store, async (name, call) => {
    if (name === "realtime.create") await deltas.passed;
    return call();
  });
  const { pipeline, send, rows } = await startPipeline({ ...context, store }, { everyMs: Infinity, afterEvents: 10 });
  onTestFinished(() => (pipeline.drain(), refreshes.open(), deltas.open()));
  await send(Array.from({ length: changes }, (_, id) => ({ id, status: "placed" })));
  refreshes.shut();
  deltas.shut();
  pipeline.scheduler.request(false).catch(() => undefined);
  await expect.poll(() => pipeline.scheduler.progress).toBeDefined();

  const stored = [];
  const write = (id, status) =>
    pipeline.ingest(context.model.streams[0], [{ value: { id, status } }], false).then(() => stored.push(status));
  const storedSoon = () => delay(100, stored);
  return { clock, pipeline, rows, refreshes, deltas, write, storedSoon };
}

test("a write that would outrun the refresh waits until the last is visible, and as long again", async () => {
  const { clock, rows, deltas, write, storedSoon } = await stalledWith(50_000);
  await write(1, "paid");
  const held = [write(1, "shipped"), write(1, "returned")];
  clock.advance(400);
  expect(await storedSoon()).toEqual(["paid"]);

  deltas.open();
  await expect.poll(() => rows("byStatus")).toContainEqual({ status: "paid", orders: 1 });
  await storedSoon();
  clock.advance(399);
  expect(await storedSoon()).toEqual(["paid"]);
  clock.advance(1);
  await Promise.all(held);
  await expect.poll(() => rows("byStatus")).toContainEqual({ status: "returned", orders: 1 });
});

test("a hold ends after ten seconds if the speed layer is down, and at once when the refresh ends", async () => {
  const { clock, pipeline, refreshes, write, storedSoon } = await stalledWith(50_000);
  await write(1, "paid");
  const second = write(2, "shipped");
  clock.advance(9999);
  expect(await storedSoon()).toEqual(["paid"]);
  clock.advance(1);
  await second;

  const third = write(3, "returned");
  expect(await storedSoon()).toEqual(["paid", "shipped"]);
  pipeline.drain();
  refreshes.open();
  await third;
});

test.each([
  ["a refresh that is not far behind", 1000, true],
  ["an append-only stream", 50_000, false],
])("nothing is held for %s", async (_, changes, mutable) => {
  const { write, storedSoon } = await stalledWith(changes, mutable);
  await write("a", "paid");
  await write("b", "shipped");
  expect(await storedSoon()).toEqual(["paid", "shipped"]);
});
