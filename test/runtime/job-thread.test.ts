import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../support/scratch.js";

const built = (name) => JSON.stringify(new URL(`../../dist/runtime/${name}.js`, import.meta.url).href);

test("a worker that fails while DuckDB works for it takes only its jobs along, and the next one takes more", () => {
  const script = join(scratch(), "script.mjs");
  writeFileSync(
    script,
    `import { isMainThread, parentPort, Worker } from "node:worker_threads";
    import { systemClock as clock } from ${built("clock")};
    import { withDuckDb } from ${built("duckdb")};
    import { JobThread } from ${built("job-thread")};
    import { serveJobs } from ${built("jobs")};
    if (isMainThread) {
      const start = () => new Worker(new URL(import.meta.url));
      const thread = new JobThread({ name: "test", start, delayMs: 0, clock, log: { error() {} }, problems: new Map() });
      for (const rows of [1e13, 3]) console.log(await thread.run(rows, {}).catch(({ message }) => message));
      await thread.end();
    } else {
      const sum = async (db, rows) => {
        if (rows > 3) setTimeout(() => { throw new Error("a fault"); }, 50);
        return String((await db.runAndReadAll("SELECT sum(i) FROM range(" + rows + ") AS t (i)")).value(0, 0));
      };
      serveJobs(parentPort, { perform: (rows, signal) => withDuckDb("", signal, (db) => sum(db, rows)), close: async () => {} });
    }`,
  );
  expect(spawnSync(process.execPath, [script], { encoding: "utf8", timeout: 60_000 })).toMatchObject({
    status: 0,
    stdout: "The test thread died (a fault), with this work partly done. Try again.\n3\n",
  });
});
