import { setTimeout as delay } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { duckDbEngine } from "../../layers/batch/duckdb-engine.js";
import { restPerRound } from "../../pipeline/back-pressure.js";
import { thresholds } from "../../runtime/thresholds.js";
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
async function stalledWith(changes, mutable = true, startExecutors) {
  const [clock, refreshes, deltas] = [manualClock(), valve(), valve()];
  const engine = { startExecutors, compute: async (...job) => (await refreshes.passed, duckDbEngine.compute(...job)) };
  const context = contextFor(
    { id: "id", mutable, fields, views },
    { clock, engine, pageLength: thresholds.pageLength },
  );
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

  const answered = [];
  const write = (id, status, amount = 1) => {
    const records = Array.from({ length: amount }, (_, more) => ({ value: { id: more > 0 ? id + more : id, status } }));
    return pipeline.ingest(context.model.streams[0], records, false).then(() => answered.push(status));
  };
  const answeredSoon = () => delay(100, answered);
  return { clock, pipeline, rows, refreshes, deltas, write, answeredSoon };
}

test("a write that would outrun the refresh is stored at once, and answered when it is visible and as long again", async () => {
  const { clock, rows, deltas, write, answeredSoon } = await stalledWith(50_000);
  const held = [write(1, "paid"), write(1, "shipped"), write(1, "returned")];
  clock.advance(400);
  expect(await answeredSoon()).toEqual([]);

  deltas.open();
  await expect.poll(() => rows("byStatus")).toContainEqual({ status: "returned", orders: 1 });
  await answeredSoon();
  clock.advance(399);
  expect(await answeredSoon()).toEqual([]);
  clock.advance(1);
  await Promise.all(held);
});

test.each([
  [5000, 2025],
  [1, 401],
])("further ahead, a round of %i changes rests for %i ms after 400", async (amount, rest) => {
  const { clock, rows, deltas, write, answeredSoon } = await stalledWith(75_000);
  const held = write(1, "paid", amount);
  clock.advance(400);
  expect(await answeredSoon()).toEqual([]);

  deltas.open();
  await expect.poll(() => rows("byStatus")).toContainEqual({ status: "paid", orders: amount });
  await answeredSoon();
  clock.advance(rest - 1);
  expect(await answeredSoon()).toEqual([]);
  clock.advance(1);
  await held;
});

test("a hold ends after ten seconds if the speed layer is down, and at once when the refresh ends", async () => {
  const withoutExecutors = async () => undefined;
  const { clock, pipeline, refreshes, write, answeredSoon } = await stalledWith(50_000, true, withoutExecutors);
  const first = write(1, "paid");
  clock.advance(9999);
  expect(await answeredSoon()).toEqual([]);
  clock.advance(1);
  await first;

  const second = write(2, "shipped");
  expect(await answeredSoon()).toEqual(["paid"]);
  pipeline.drain();
  refreshes.open();
  await second;
});

test("nothing is held while executors do the refresh's work", async () => {
  const reading = valve();
  reading.shut();
  const readLanes = () => reading.passed.then(() => Promise.reject(new Error("stopped")));
  const { pipeline, write, answeredSoon } = await stalledWith(50_000, true, async () => ({ readLanes, close() {} }));
  onTestFinished(reading.open);
  await expect.poll(() => pipeline.scheduler.worksHere).toBe(false);
  await write(1, "paid");
  expect(await answeredSoon()).toEqual(["paid"]);
});

test.each([
  ["a refresh that is not far behind", 1000, true],
  ["an append-only stream", 50_000, false],
])("nothing is held for %s", async (_, changes, mutable) => {
  const { write, answeredSoon } = await stalledWith(changes, mutable);
  await write("a", "paid");
  await write("b", "shipped");
  expect(await answeredSoon()).toEqual(["paid", "shipped"]);
});

test.each([
  [299_999, 250_000, 0],
  [300_000, 250_000, 1],
  [450_000, 250_000, 5.0625],
  [5_000_000, 250_000, 16],
  [5_000_000, Infinity, 0],
  [Infinity, Infinity, 16],
])("at %d changes, with a refresh due at %d, a round rests %d times as long", (changes, afterEvents, times) => {
  expect(restPerRound(changes, { afterEvents })).toBe(times);
});
