import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** These would double its time, so `npm test` leaves them to `npm run test:long`. */
const LONG = [
  "test/layers/query/{questions,dense-questions}.test.ts",
  "test/layers/runs/rankings.test.ts",
  "test/layers/seam/simulation.test.ts",
  "test/layers/steps/random-lookups.test.ts",
  "test/layers/store/cosmos/{expiry,faults}.test.ts",
  "test/cli/{operations,threads}.test.ts",
  "test/releases/stores.test.ts",
];

export default defineConfig({
  // Node gives the dependencies graphql's CommonJS build. The source must get the same copy, not the ES one.
  resolve: { alias: [{ find: /^graphql$/, replacement: createRequire(import.meta.url).resolve("graphql") }] },
  test: {
    projects: [
      {
        extends: true,
        test: {
          name: "node",
          include: ["test/**/*.test.ts"],
          exclude: ["test/{browser,crashes,datasets,sizes,spark}/**", "**/*.isolated.test.ts", ...LONG],
          // Loading the service anew for each file would take a fifth of the run.
          isolate: false,
        },
      },
      { extends: true, test: { name: "node-isolated", include: ["test/**/*.isolated.test.ts"] } },
      { extends: true, test: { name: "long", include: LONG } },
      { extends: true, test: { name: "crashes", include: ["test/crashes/*.test.ts"], testTimeout: 600_000 } },
      { extends: true, test: { name: "datasets", include: ["test/datasets/*.test.ts"], testTimeout: 1_200_000 } },
      {
        extends: true,
        test: { name: "sizes", include: ["test/sizes/*.test.ts"], fileParallelism: false, testTimeout: 900_000 },
      },
      { extends: true, test: { name: "browser", include: ["test/browser/*.test.ts"] } },
      {
        extends: true,
        test: { name: "spark", include: ["test/spark/*.test.ts"], fileParallelism: false, testTimeout: 600_000 },
      },
    ],
    // Most tests wait for a server, so even two cores keep two workers busy.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 120_000,
    restoreMocks: true,
    expect: { poll: { timeout: 30_000, interval: 10 } },
  },
});
