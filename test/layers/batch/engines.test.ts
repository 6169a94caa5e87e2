import { test } from "vitest";
import { duckDbEngine } from "../../../layers/batch/duckdb-engine.js";
import { seeds } from "../../support/random.js";
import { contractCase, expectSameAsFold } from "./engine-contract.js";

test.each(seeds(3))("DuckDB gives the rows of the speed fold (seed %i)", async (seed) => {
  await expectSameAsFold(duckDbEngine, contractCase(seed, 40));
});
