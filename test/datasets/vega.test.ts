import { createReadStream, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { DuckDBInstance } from "@duckdb/node-api";
import { afterAll, expect, test } from "vitest";
import { literal, parquetRelation } from "../../runtime/duckdb.js";
import { draftAndImport } from "../inputs/draft/drafting.js";
import { scratch } from "../support/scratch.js";

const FOLDER = fileURLToPath(new URL("../../node_modules/vega-datasets/data", import.meta.url));

/** Files that are refused, and the cause that the message must name. */
const REFUSED = {
  "7zip.png": "a PNG image",
  "ffox.png": "a PNG image",
  "gimp.png": "a PNG image",
  "flights-200k.arrow": "an Arrow file",
};

/** Maps and grids. */
const NO_TABLES = ["annual-precip", "londonBoroughs", "londonTubeLines", "us-10m", "volcano", "world-110m"];

/** Where the table is a list inside the file's one record. */
const WRAPPED = { "earthquakes.json": "features", "miserables.json": "nodes" };

const instance = await DuckDBInstance.create(":memory:", { threads: "1", autoinstall_known_extensions: "false" });
const db = await instance.connect();
afterAll(() => instance.closeSync());

/** The one Parquet file has three million rows, which take minutes. `WHOLE=1` reads them all. */
async function pathOf(name) {
  const whole = join(FOLDER, name);
  if (!name.endsWith(".parquet") || process.env.WHOLE) return whole;
  const part = join(scratch(), name);
  await db.run(`COPY (FROM ${parquetRelation([whole])} LIMIT 200000) TO ${literal(part)} (FORMAT parquet)`);
  return part;
}

function relationOf(name, file) {
  const path = literal(file);
  if (name.endsWith(".parquet")) return parquetRelation([file]);
  if (!name.endsWith(".json")) return `read_csv(${path}, sample_size = -1, header = true)`;
  const records = `read_json(${path}, sample_size = -1)`;
  return name in WRAPPED
    ? `(SELECT unnest(row) FROM (SELECT unnest(${WRAPPED[name]}) AS row FROM ${records}))`
    : records;
}

const tables = readdirSync(FOLDER).filter((name) => !(name in REFUSED) && !NO_TABLES.includes(name.split(".")[0]));
const open = (path) => () => ({ bytes: createReadStream(path), path });

test.each(Object.entries(REFUSED))("%s is refused as %s", async (name, cause) => {
  await expect(draftAndImport(open(join(FOLDER, name)))).rejects.toThrow(cause);
});

test.each(tables)("%s has the count and the sums that DuckDB gives", async (name) => {
  const path = await pathOf(name);
  const { config, rejected, rows } = await draftAndImport(open(path), { views: /Totals$/ });
  expect(rejected).toEqual([]);

  const sums = Object.entries(config.views.eventsTotals.measures).filter(([, { op }]) => op === "sum");
  const columns = sums.map(([measure, { field }]) => {
    const { from = field } = config.fields[field];
    // A function stands for a name that no path can spell.
    const keys =
      typeof from === "string" ? (name.endsWith(".json") ? from.split(".") : [from]) : [/\["(.*)"\]/.exec(from)[1]];
    return `sum(${keys.map((key) => `"${key}"`).join(".")}::DOUBLE) AS ${measure}`;
  });
  const result = await db.runAndReadAll(
    `SELECT ${["count(*)::DOUBLE AS count", ...columns].join()} FROM ${relationOf(name, path)}`,
  );
  const [expected] = result.getRowObjects();
  const [totals] = rows.eventsTotals;
  expect(totals.count).toBe(expected.count);
  for (const [measure] of sums) {
    expect(Math.abs(totals[measure] - expected[measure]), measure).toBeLessThan(
      1e-9 * (1 + Math.abs(expected[measure])),
    );
  }
});
