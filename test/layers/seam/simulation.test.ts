import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { describe, expect, test } from "vitest";
import { Archive } from "../../../layers/archive/archive.js";
import { duckDbEngine } from "../../../layers/batch/duckdb-engine.js";
import { dice, SEED, seeds } from "../../support/random.js";
import { scratch } from "../../support/scratch.js";
import { simulate } from "./simulation.js";

function stormy(seed) {
  const roll = dice(-seed);
  const faultAt = () =>
    roll.chance(0.012) ? { when: roll.pick(["before", "after"]), crash: roll.chance(0.5) } : undefined;
  return { seed, batches: 30, refreshers: 1 + (seed % 2), refreshes: 8, faultAt };
}

test.each(seeds(30))("every answer is exact and none goes back, through random faults (seed %i)", async (seed) => {
  const { events } = await simulate(stormy(seed));
  expect(events).toBeGreaterThan(30);
});

test.each(seeds(2))("the same holds with the Parquet archive and DuckDB (seed %i)", async (seed) => {
  const batch = { archive: new Archive(join(scratch(), "archive")), engine: duckDbEngine };
  const { generations } = await simulate({ ...stormy(seed), refreshers: 1, refreshes: 12, batch });
  expect(generations).toBeGreaterThan(1);
});

test.each(["before", "after"])(
  `a crash just %s each store call of a run loses and doubles nothing (seed ${SEED})`,
  async (when) => {
    const small = { seed: SEED, batches: 4, refreshers: 1, refreshes: 2 };
    const undisturbed = await simulate(small);
    expect(undisturbed.generations).toBeGreaterThan(1);
    expect(await simulate(small), "the same seed gives the same run").toEqual(undisturbed);

    for (let victim = 0; victim < undisturbed.calls; victim++) {
      const faultAt = (call) => (call === victim ? { when, crash: true } : undefined);
      await expect(simulate({ ...small, faultAt }), `crash at call ${victim}`).resolves.toBeDefined();
    }
  },
  600_000,
);

describe("the simulation notices a broken seam", () => {
  const SABOTAGE = {
    "a writer that loses the race for a seq believes it won": [
      /not exact/,
      () => (method, call) => (method === "realtime.create" ? call().then(() => true) : call()),
    ],
    "seals are never stored": [
      /not forward only/,
      () =>
        (method, call, [, , json]) =>
          method === "realtime.create" && JSON.parse(json).sealed ? Promise.resolve(true) : call(),
    ],
    "a seal is lifted without a write to the manifest": [
      /not forward only/,
      (store) =>
        async (method, call, [id, json, version]) =>
          (method === "control.swap" && isDeepStrictEqual(await store.control.read(id), { json, version })) || call(),
    ],
    "a new generation's real time starts from the origin, not the cut": [
      /not exact|not forward only/,
      () =>
        (method, call, [id, json, version]) =>
          method === "control.swap"
            ? call(id, json.replace(/"origin":("[^"]*"),"cut":"[^"]*"/, '"origin":$1,"cut":$1'), version)
            : call(),
    ],
  };

  test.each(Object.entries(SABOTAGE))("when %s", async (_, [complaint, sabotage]) => {
    const untilNoticed = async () => {
      for (const seed of seeds(300)) await simulate({ ...stormy(seed), sabotage });
    };
    await expect(untilNoticed()).rejects.toThrow(complaint);
  });
});
