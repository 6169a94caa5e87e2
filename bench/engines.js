// `npm run bench:engines [-- EVENTS…]`: both engines compute the same views from the same archive, and must agree.
import { createHash } from "node:crypto";
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { compile } from "../dist/config/compile.js";
import { Archive } from "../dist/layers/archive/archive.js";
import { duckDbEngine } from "../dist/layers/batch/duckdb-engine.js";
import { sparkEngine } from "../dist/layers/batch/spark/engine.js";
import { systemClock } from "../dist/runtime/clock.js";
import { literal, withDuckDb } from "../dist/runtime/duckdb.js";

const SEGMENT_EVENTS = 1_000_000;
const ENGINES = { DuckDB: duckDbEngine, Spark: sparkEngine({}, systemClock, process.env) };

const posts = { op: "count" };
const { views } = compile({
  streams: {
    posts: {
      fields: {
        at: { type: "time" },
        tags: { type: "string", list: true },
        author: { type: "string" },
        likes: { type: "integer" },
      },
      views: {
        totals: { measures: { posts, authors: { op: "distinct", field: "author" } } },
        tags: { dimensions: { tag: "tags" }, measures: { posts, likes: { op: "sum", field: "likes" } } },
        perMinute: { dimensions: { minute: { field: "at", grain: "minute" } }, measures: { posts } },
        tagsPerDay: { dimensions: { tag: "tags", day: { field: "at", grain: "day" } }, measures: { posts } },
      },
    },
  },
});

/** Ten posts a second, each with up to three of 50,000 tags, of which a few are very common. */
function postsSql(from, until) {
  const skewed = (bound, ...salt) => `floor(pow(${bound}, hash(n, ${salt.join(", ")}) % 1000000 / 1e6))::BIGINT`;
  return `SELECT n::VARCHAR AS _id, false AS _aside, NULL::VARCHAR AS _unread,
      ${Date.UTC(2025, 0, 1)} + 100 * n AS "at",
      ['tag' || ${skewed(50_000, 1, "place")} FOR place IN range((hash(n) % 4)::BIGINT)] AS tags,
      'user' || ${skewed(100_000, 2)} AS author,
      ${skewed(1000, 3)} - 1 AS likes
    FROM range(${from}, ${until}) AS numbers(n)`;
}

async function writeSegments(folder, events, signal) {
  const segments = [];
  await withDuckDb(folder, signal, async (db) => {
    for (let from = 0; from < events; from += SEGMENT_EVENTS) {
      const [file, until] = [`0-posts.${segments.length}.parquet`, Math.min(from + SEGMENT_EVENTS, events)];
      await db.run(`COPY (${postsSql(from, until)}) TO ${literal(join(folder, file))} (COMPRESSION zstd)`);
      segments.push({ file, events: until - from, setAside: 0 });
    }
  });
  return segments;
}

/** Reads every row, as a refresh does, but stores none. */
async function measure(engine, job, events) {
  await mkdir(job.archive.scratchOf(job.generation));
  const [digest, startedAt] = [createHash("sha256"), performance.now()];
  let rowCount = 0;
  await engine.compute(job, async (view, chunks) => {
    for await (const rows of chunks) {
      for (const row of rows) {
        if (view.name === "totals" && row[0] !== events) throw new Error(`Counted ${row[0]} of ${events} events`);
        digest.update(JSON.stringify(row));
      }
      rowCount += rows.length;
    }
  });
  return { seconds: (performance.now() - startedAt) / 1000, rowCount, digest: digest.digest("hex") };
}

async function compare(events) {
  const folder = await mkdtemp(join(tmpdir(), "brackish-bench-"));
  try {
    const { signal } = new AbortController();
    const inputs = [{ stream: "posts", views, segments: await writeSegments(folder, events, signal) }];
    const results = [];
    for (const engine of Object.values(ENGINES)) {
      const job = { inputs, archive: new Archive(folder), generation: results.length + 1, signal };
      results.push(await measure(engine, job, events));
    }
    if (new Set(results.map(({ digest }) => digest)).size > 1)
      throw new Error(`The engines differ at ${events} events`);
    const counts = [events, results[0].rowCount].map((count) => count.toLocaleString("en-US"));
    return [...counts, ...results.map(({ seconds }) => `${seconds.toFixed(1)} s`)];
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1_000_000, 10_000_000];
if (!sizes.every((size) => Number.isInteger(size) && size > 0)) {
  console.error("Give numbers of events, as in: npm run bench:engines -- 100000");
  process.exit(2);
}

const printRow = (cells) => console.log(`| ${cells.join(" | ")} |`);
console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}, Spark on local[*]\n`);
const heading = ["Events", "Rows of the views", ...Object.keys(ENGINES)];
printRow(heading);
printRow(heading.map(() => "--:"));
for (const events of sizes) printRow(await compare(events));
console.log("\nBoth engines gave the same rows, in the same orders.");
