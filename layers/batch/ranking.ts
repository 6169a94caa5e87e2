import { appendFile, rm } from "node:fs/promises";
import type { DuckDBConnection } from "@duckdb/node-api";
import type { Row, View } from "../../model/definitions/model.js";
import { resultsOf } from "../../model/rows/rows.js";
import { DUCKDB_SQL } from "../../model/sql/dialect.js";
import { fileList, streamRows } from "../../runtime/duckdb.js";

/**
 * Puts the rows of a view with a sketch in rank order. Only JavaScript works out a sketch's result, so the results
 * go through a file and back into DuckDB, which can sort more of them than memory holds.
 */
export class Ranking {
  readonly #view: View;
  readonly #path: string;
  #rows = 0;

  /** The file must not exist yet. */
  constructor(view: View, path: string) {
    this.#view = view;
    this.#path = path;
  }

  /** Passes on the view's rows, which come by key, and notes their results. Their place then breaks ties. */
  async *noting(runs: AsyncIterable<readonly Row[]>): AsyncGenerator<readonly Row[]> {
    for await (const run of runs) {
      const lines = run.map((row) => {
        const results = resultsOf(this.#view, row);
        const score = results[this.#view.dimensions.length];
        return `${JSON.stringify({ place: this.#rows++, score, results: JSON.stringify(results) })}\n`;
      });
      await appendFile(this.#path, lines.join(""));
      yield run;
    }
  }

  /** The results that were noted, by rank. */
  async *ranked(db: DuckDBConnection): AsyncGenerator<Row[]> {
    if (this.#rows === 0) return;
    const score = DUCKDB_SQL.types[this.#view.measures[0]?.type ?? "number"].replace("BIGINT", "DOUBLE");
    const columns = `{ place: 'BIGINT', score: '${score}', results: 'VARCHAR' }`;
    const noted = `read_json(${fileList([this.#path])}, format = 'newline_delimited', hive_partitioning = false, columns = ${columns})`;
    const sorted = `SELECT results FROM ${noted} ORDER BY score DESC NULLS LAST, place`;
    for await (const records of streamRows(db, sorted, this.#rows)) {
      yield records.map(([results]) => JSON.parse(results as string) as Row);
    }
    await rm(this.#path);
  }
}
