import { expect, test } from "vitest";
import { KeyFilter } from "../../../layers/records/key-filter.js";
import { FORGOTTEN, RecordIndex } from "../../../layers/records/record-index.js";
import { contextFor, intercepted } from "../../support/layers.js";
import { orders, VALUES } from "../../support/orders.js";
import { dice, seeds } from "../../support/random.js";
import { drawThresholds } from "../../support/thresholds.js";

test.each(seeds(3))("the index gives each key's last state, through any runs and merges (seed %i)", async (seed) => {
  const roll = dice(seed);
  const { store } = contextFor(orders);
  const keys = [...new Set(roll.times(400, () => JSON.stringify(`${VALUES.string(roll)}\t\n${roll.below(30)}`)))];
  const expected = new Map();
  let runs = [];
  for (let generation = 1; generation <= 40; generation++) {
    const index = new RecordIndex(store, runs);
    const entries = roll.times(roll.pick([0, 1, 20, 200]), (n) => [
      roll.pick(keys),
      roll.chance(0.2) ? FORGOTTEN : `[${generation},[${n}]]`,
    ]);
    for (const [key, state] of entries) expected.set(key, state);
    index.apply(entries);
    runs = await index.store(generation, roll.pick([100, 5000]));

    const found = await new RecordIndex(store, runs).lookUp(keys);
    expect(found.map((state) => state ?? FORGOTTEN)).toEqual(keys.map((key) => expected.get(key) ?? FORGOTTEN));
    expect(runs.length).toBeLessThan(12);
  }
});

test.each(seeds(3))("lanes that spill and merge their own runs keep each key's last state (seed %i)", async (seed) => {
  const roll = dice(seed);
  const { store } = contextFor(orders);
  drawThresholds(seed);
  const keysOf = (lane) => Array.from({ length: 60 }, (_, n) => JSON.stringify(`${n} ${lane}`));
  const expected = new Map();
  let runs = [];
  for (let generation = 1; generation <= 40; generation++) {
    const lane = generation === 1 ? undefined : roll.pick(["0:0", "0:0", "1:0"]);
    const index = new RecordIndex(store, runs, lane);
    const keys = lane ? keysOf(lane) : [...keysOf("0:0"), ...keysOf("1:0")];
    for (const spills of [roll.chance(0.3), false]) {
      const entries = roll.times(20, (n) => [roll.pick(keys), roll.chance(0.3) ? FORGOTTEN : `[${generation},[${n}]]`]);
      for (const [key, state] of entries) expected.set(key, state);
      index.apply(entries);
      if (spills) await index.spill(generation);
    }
    const others = runs.filter((run) => run.lane !== undefined && run.lane !== lane);
    runs = [...(await index.store(generation)), ...others];

    const found = await new RecordIndex(store, runs).lookUp([...expected.keys()]);
    expect(found.map((state) => state ?? FORGOTTEN)).toEqual([...expected.values()]);
  }
  expect(runs.length).toBeLessThan(20);
});

test("new keys cost almost no read of a page, and a known one costs one", async () => {
  const { store } = contextFor(orders);
  const keys = (from, length) => Array.from({ length }, (_, n) => `"order-${from + 2 * n}"`);
  const written = new RecordIndex(store, []);
  written.apply(keys(0, 20_000).map((key) => [key, "[1]"]));
  const runs = await written.store(1, 200);

  const read = [];
  const watched = intercepted(store, (_, call, [, ids]) => (read.push(...ids), call()));
  const index = new RecordIndex(watched, runs);
  expect([await index.lookUp(keys(0, 1)), read.splice(0)]).toEqual([["[1]"], ["directory", "0"]]);
  expect((await index.lookUp(keys(1, 20_000))).filter(Boolean)).toEqual([]);
  expect(read.length).toBeLessThan(40);
});

test("the filter's bits are those that stored filters have", () => {
  const filter = KeyFilter.withRoomFor(4);
  for (const key of ['"1"', '"é🌊"']) filter.add(key);
  expect(filter.toString()).toMatchInlineSnapshot(`"mBARASEDUBQ="`);
});
