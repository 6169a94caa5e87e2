import { DUCKDB_SQL } from "../../model/sql/dialect.js";
import { viewSql } from "../../model/sql/view-sql.js";
import { countRows, parquetRelation, withDuckDb } from "../../runtime/duckdb.js";
import { filesOf } from "../archive/archive.js";
import type { Engine } from "./engine.js";
import { sortedRecords } from "./sorted-records.js";

export const duckDbEngine: Engine = {
  compute(job, publish) {
    const { inputs, archive, generation, signal, onProgress } = job;
    const scratch = archive.scratchOf(generation);
    return withDuckDb(scratch, signal, async (db) => {
      for (const { stream, views, segments } of inputs) {
        const events = parquetRelation(await archive.fetch(filesOf(segments), job));
        for (const [done, view] of views.entries()) {
          signal.throwIfAborted();
          onProgress?.(`computing the views of ${stream}: ${done} of ${views.length} done`);
          await db.run(`CREATE OR REPLACE TABLE records AS ${viewSql(DUCKDB_SQL, view).aggregate(events)}`);
          const records = { relation: "records", count: await countRows(db, "records") };
          await publish(view, sortedRecords(db, view, records));
        }
      }
    });
  },
};
