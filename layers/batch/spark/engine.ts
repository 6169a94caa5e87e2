import type { DuckDBConnection } from "@duckdb/node-api";
import type { SparkConfig } from "../../../model/definitions/batch-settings.js";
import type { View } from "../../../model/definitions/model.js";
import type { Clock } from "../../../runtime/clock.js";
import { countRows, parquetRelation, withDuckDb } from "../../../runtime/duckdb.js";
import { scratchName } from "../../archive/archive.js";
import type { Engine, Job } from "../engine.js";
import { sortedRecords, type Records } from "../sorted-records.js";
import { Application, tasksDone } from "./application.js";
import type { Report } from "./orders.js";
import { eventsIn, outputOf, planOf } from "./plan.js";
import { QUICK_JAVA, SMALL_JOB_EVENTS } from "./properties.js";
import type { Spark } from "./submit.js";

/**
 * One Spark job does the work that grows with the events: it groups every view, and leaves the records in the file store
 * as Parquet. The work that grows only with the views, which is sorting and paging, is the same as for DuckDB.
 */
export function sparkEngine(config: SparkConfig, clock: Clock, env: NodeJS.ProcessEnv): Engine {
  return {
    async compute(job, publish) {
      const report = await group({ config, clock, env }, job);
      const views = job.inputs.flatMap((input) => input.views);
      const scratch = job.archive.scratchOf(job.generation);
      await withDuckDb(scratch, job.signal, async (db) => {
        for (const [done, view] of views.entries()) {
          job.signal.throwIfAborted();
          job.onProgress?.(`storing the views that Spark computed: ${done} of ${views.length} done`);
          await publish(view, sortedRecords(db, view, await recordsOf(db, job, view, report)));
        }
      });
    },
  };
}

async function group(spark: Spark, job: Job): Promise<Report> {
  const { archive, generation, signal } = job;
  const suggestions = { "spark.app.name": "Brackish refresh", ...(eventsIn(job) < SMALL_JOB_EVENTS && QUICK_JAVA) };
  const application = new Application(spark, {
    files: archive.files,
    folder: scratchName(generation),
    suggestions,
    signal,
  });
  const order = planOf(job, spark.config);
  try {
    return await application.run(order, (report) => {
      const doing = report ? describe(report, order.views.length) : "waiting for Spark to start";
      job.onProgress?.(doing);
      return doing;
    });
  } finally {
    await application.close();
  }
}

function describe(report: Report, views: number): string {
  const tasks = tasksDone(report);
  const running = tasks ? `, and ${tasks} of the running stages` : "";
  return `computing on Spark: ${Object.keys(report.records).length} of ${views} views done${running}`;
}

/** A file that this machine cannot see must not make a view shorter, so the records are counted on both sides. */
async function recordsOf(db: DuckDBConnection, job: Job, view: View, report: Report): Promise<Records> {
  const { archive } = job;
  const expected = report.records[view.name];
  if (expected === undefined) throw new Error(`Spark ended before it had computed ${view.name}. See the driver's log`);
  const folder = outputOf(job, view);
  const parts = (await archive.files.list(folder)).filter((name) => /^part-.*\.parquet$/.test(name));
  const files = parts.map((name) => `${folder}/${name}`);
  const relation = parquetRelation(await archive.fetch(files, job));
  const count = files.length > 0 ? await countRows(db, relation) : undefined;
  if (count === expected) return { relation, count };
  throw new Error(
    `Spark wrote ${expected} records to ${archive.files.urlOf(folder)}, and Brackish finds ${count ?? "no file"}. Check that every machine sees the same archive`,
  );
}
