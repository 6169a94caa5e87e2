import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Scheduler } from "../../../layers/batch/scheduler.js";
import { NEVER, silent } from "../../support/layers.js";
import { manualClock } from "../../support/manual-clock.js";

function running(policy, { fails = false } = {}) {
  const [clock, stopping, startedAt] = [manualClock(), new AbortController(), []];
  const state = { generation: { id: 0, createdAt: clock.now() }, realtimeEvents: 0, outdated: false };
  const refresh = async () => {
    startedAt.push(clock.monotonic() / 1000);
    if (fails) throw new Error("no");
    return Object.assign(state, { generation: { id: startedAt.length, createdAt: clock.now() }, realtimeEvents: 0 })
      .generation;
  };
  const scheduler = new Scheduler(
    { clock, log: silent },
    { policy: { ...NEVER, ...policy }, refresh, observe: () => state, signal: stopping.signal },
  );
  const loop = scheduler.run();
  onTestFinished(() => (stopping.abort(), loop));
  async function elapse(seconds) {
    for (let tick = 0; tick < seconds * 4; tick++) {
      clock.advance(250);
      await nextTurn();
    }
  }
  return { scheduler, state, startedAt, elapse, stopping };
}

test("the schedule refreshes an old generation, but only one with something new", async () => {
  const { state, startedAt, elapse } = running({ everyMs: 10_000 });
  state.realtimeEvents = 1;
  await elapse(30);
  expect(startedAt).toEqual([10]);
  state.realtimeEvents = 1;
  await elapse(1);
  expect(startedAt).toEqual([10, 30.25]);
});

test("a generation dated in the future does not stop the schedule", async () => {
  const { state, startedAt, elapse } = running({ everyMs: 10_000 });
  Object.assign(state, { realtimeEvents: 1, generation: { id: 0, createdAt: Date.UTC(2999, 0) } });
  await elapse(1);
  expect(startedAt).toHaveLength(1);
});

test("documents that will expire trigger a refresh with the schedule off, at most every ten seconds", async () => {
  const { state, startedAt, elapse } = running({});
  state.archiveBy = state.generation.createdAt + 15_000;
  await elapse(36);
  expect(startedAt).toEqual([15, 25, 35]);
});

test("size triggers a refresh with the schedule off", async () => {
  const { state, startedAt, elapse } = running({ afterEvents: 100 });
  for (const size of [99, 100]) {
    state.realtimeEvents = size;
    await elapse(5);
  }
  expect(startedAt).toEqual([5.25]);
});

test("failing refreshes back off", async () => {
  const { state, startedAt, elapse } = running({ afterEvents: 1 }, { fails: true });
  state.realtimeEvents = 1;
  await elapse(20);
  expect(startedAt).toEqual([0.25, 1.25, 3.25, 7.25, 15.25]);
});

test("a stopped scheduler refuses requests", async () => {
  const { scheduler, stopping } = running({});
  stopping.abort();
  await expect(scheduler.request(false)).rejects.toMatchObject({ code: "SHUTTING_DOWN" });
});
