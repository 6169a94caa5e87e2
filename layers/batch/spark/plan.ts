import type { SparkConfig } from "../../../model/definitions/batch-settings.js";
import type { View } from "../../../model/definitions/model.js";
import { SPARK_SQL } from "../../../model/sql/dialect.js";
import { viewSql } from "../../../model/sql/view-sql.js";
import { filesOf, scratchName } from "../../archive/archive.js";
import { addTallies } from "../../seam/generation.js";
import type { Job } from "../engine.js";
import type { SqlOrder } from "./orders.js";
import { tuningFor } from "./properties.js";

/** Answers depend on these, so neither the cluster's defaults nor the config can change them. */
const SETTINGS = {
  "spark.sql.session.timeZone": "UTC",
  "spark.sql.files.ignoreCorruptFiles": "false",
  "spark.sql.files.ignoreMissingFiles": "false",
};

/** The folder in the file store in which Spark leaves a view's records. */
export function outputOf({ generation }: Job, { stream, name }: View): string {
  return `${scratchName(generation)}/${stream}.${name}`;
}

export function eventsIn({ inputs }: Job): number {
  return addTallies(inputs.flatMap(({ segments }) => segments)).events;
}

export function planOf(job: Job, config: SparkConfig): SqlOrder {
  const { files } = job.archive;
  // Spark takes what it reads as a glob, and what it writes as it stands.
  const globOf = (name: string): string => files.urlOf(name).replace(/[\\*?[\]{}]/g, "\\$&");
  return {
    kind: "sql",
    settings: SETTINGS,
    suggestions: tuningFor(config, eventsIn(job)),
    tables: Object.fromEntries(
      job.inputs.map(({ segments }, input) => [`input${input}`, filesOf(segments).map(globOf)]),
    ),
    views: job.inputs.flatMap(({ views }, input) =>
      views.map((view) => {
        const output = outputOf(job, view);
        const sql = viewSql(SPARK_SQL, view).aggregate(`input${input}`);
        return { name: view.name, sql, output: files.urlOf(output), outputGlob: globOf(output) };
      }),
    ),
  };
}
