import { z } from "zod";
import type { View } from "../../../model/definitions/model.js";
import { SPARK_SQL } from "../../../model/sql/dialect.js";
import { viewSql } from "../../../model/sql/view-sql.js";
import { filesOf, scratchName } from "../../archive/archive.js";
import type { Job } from "../engine.js";

/** What `runner.py` is to do. It ends the job if this file goes, which also reaches a driver inside a cluster. */
export interface Plan {
  readonly settings: Readonly<Record<string, string>>;
  /** The Parquet files of each table. */
  readonly tables: Readonly<Record<string, readonly string[]>>;
  readonly views: readonly { name: string; sql: string; output: string; outputGlob: string }[];
}

/** Answers depend on these, so neither the cluster's defaults nor the config can change them. */
const SETTINGS = {
  "spark.sql.session.timeZone": "UTC",
  "spark.sql.files.ignoreCorruptFiles": "false",
  "spark.sql.files.ignoreMissingFiles": "false",
};

const reportShape = z.object({
  /** Spark's. */
  version: z.string().optional(),
  /** How many records each finished view has. */
  records: z.record(z.string(), z.int()),
  /** Those that are running. */
  stages: z.array(z.object({ id: z.int(), done: z.int(), tasks: z.int() })),
  error: z.string().optional(),
});

/** What `runner.py` says of itself, once a second. */
export type Report = z.infer<typeof reportShape>;

/** The names in the file store of what Brackish and the runner pass each other. */
export function namesOf({ generation }: Job): { plan: string; report: string; output(view: View): string } {
  const folder = scratchName(generation);
  return {
    plan: `${folder}/plan.json`,
    report: `${folder}/report.json`,
    output: ({ stream, name }) => `${folder}/${stream}.${name}`,
  };
}

export function planOf(job: Job): Plan {
  const { files } = job.archive;
  // Spark takes what it reads as a glob, and what it writes as it stands.
  const globOf = (name: string): string => files.urlOf(name).replace(/[\\*?[\]{}]/g, "\\$&");
  return {
    settings: SETTINGS,
    tables: Object.fromEntries(job.inputs.map(({ stream, segments }) => [stream, filesOf(segments).map(globOf)])),
    views: job.inputs.flatMap(({ stream, views }) =>
      views.map((view) => {
        const output = namesOf(job).output(view);
        const sql = viewSql(SPARK_SQL, view).aggregate(SPARK_SQL.column(stream));
        return { name: view.name, sql, output: files.urlOf(output), outputGlob: globOf(output) };
      }),
    ),
  };
}

/** Undefined before the first report, and while one is half written. */
export async function readReport(job: Job): Promise<Report | undefined> {
  const text = await job.archive.files.readText(namesOf(job).report);
  try {
    return reportShape.parse(JSON.parse(text ?? ""));
  } catch {
    return undefined;
  }
}
