import type { DuckDBConnection } from "@duckdb/node-api";
import type { SparkConfig } from "../../../model/definitions/batch-settings.js";
import type { View } from "../../../model/definitions/model.js";
import type { Clock } from "../../../runtime/clock.js";
import { countRows, parquetRelation, withDuckDb } from "../../../runtime/duckdb.js";
import type { Engine, Job } from "../engine.js";
import { sortedRecords, type Records } from "../sorted-records.js";
import { namesOf, type Report } from "./plan.js";
import { supervise } from "./supervise.js";

/**
 * One Spark job does the work that grows with the events: it groups every view, and leaves the records in the file store
 * as Parquet. The work that grows only with the views, which is sorting and paging, is the same as for DuckDB.
 */
export function sparkEngine(config: SparkConfig, clock: Clock, env: NodeJS.ProcessEnv): Engine {
  return {
    async compute(job, publish) {
      const report = await supervise({ config, clock, env }, job);
      const views = job.inputs.flatMap((input) => input.views);
      const scratch = job.archive.scratchOf(job.generation);
      await withDuckDb(scratch, job.signal, async (db) => {
        for (const [done, view] of views.entries()) {
          job.signal.throwIfAborted();
          job.onProgress?.(`storing the views that Spark computed: ${done} of ${views.length} done`);
          await publish(view, sortedRecords(db, view, await recordsOf(db, job, view, report), scratch));
        }
      });
    },
  };
}

/** A file that this machine cannot see must not make a view shorter, so the records are counted on both sides. */
async function recordsOf(db: DuckDBConnection, job: Job, view: View, report: Report): Promise<Records> {
  const { archive } = job;
  const expected = report.records[view.name];
  if (expected === undefined) throw new Error(`Spark ended before it had computed ${view.name}. See the driver's log`);
  const folder = namesOf(job).output(view);
  const parts = (await archive.files.list(folder)).filter((name) => /^part-.*\.parquet$/.test(name));
  const files = parts.map((name) => `${folder}/${name}`);
  const relation = parquetRelation(await archive.fetch(files, job));
  const count = files.length > 0 ? await countRows(db, relation) : undefined;
  if (count === expected) return { relation, count };
  throw new Error(
    `Spark wrote ${expected} records to ${archive.files.urlOf(folder)}, and Brackish finds ${count ?? "no file"}. Check that every machine sees the same archive`,
  );
}
