import { join } from "node:path";
import type { DuckDBConnection } from "@duckdb/node-api";
import type { View } from "../../model/definitions/model.js";
import { storedOrder, type StoredOrder } from "../../model/rows/order.js";
import { hasSketch } from "../../model/rows/rows.js";
import { DUCKDB_SQL } from "../../model/sql/dialect.js";
import type { SqlCell } from "../../model/sql/measure-sql.js";
import { viewSql } from "../../model/sql/view-sql.js";
import { streamRows } from "../../runtime/duckdb.js";
import type { SortedRows } from "./engine.js";
import { Ranking } from "./ranking.js";

/** What either engine made of a view's `aggregate`. It is grouped once, so both orders get the same float sums. */
export interface Records {
  readonly relation: string;
  readonly count: number;
}

/** Sorts the records, on disk if need be, and turns them into rows. */
export function sortedRecords(db: DuckDBConnection, view: View, records: Records, scratch: string): SortedRows {
  const sql = viewSql(DUCKDB_SQL, view);
  const sorted = (order: StoredOrder) => {
    const runs = streamRows(db, sql.sorted(records.relation, storedOrder(view, order)), records.count);
    return sql.decode(runs as AsyncIterable<SqlCell[][]>);
  };
  if (!hasSketch(view)) return sorted;
  const ranking = new Ranking(view, join(scratch, `${view.name}.results.jsonl`));
  return (order) => (order === "key" ? ranking.noting(sorted("key")) : ranking.ranked(db));
}
