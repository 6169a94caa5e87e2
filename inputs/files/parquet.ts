import { createWriteStream } from "node:fs";
import { mkdtemp, realpath, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { DuckDBResult } from "@duckdb/node-api";
import { parquetRelation, withDuckDb } from "../../runtime/duckdb.js";
import { reasonOf } from "../../runtime/errors.js";
import { badFile, type Content } from "./bytes.js";
import { toJson } from "./parquet-values.js";
import type { Table, TableRow } from "./table.js";

/** Lends the work a Parquet file's table. Its index is at its end, so what comes through a pipe or gzip is saved first. */
export async function withParquet<T>(
  content: Content,
  path: string | undefined,
  work: (table: Table) => Promise<T>,
): Promise<T> {
  const scratch = await mkdtemp(join(tmpdir(), "brackish-"));
  try {
    const inPlace = path !== undefined && !content.unzipped && (await stat(path)).isFile();
    const file = inPlace ? await realpath(path) : join(scratch, "input.parquet");
    if (!inPlace) await pipeline(content.bytes, createWriteStream(file));
    return await withDuckDb(scratch, new AbortController().signal, async (db) => {
      await db.run("SET preserve_insertion_order = true"); // The first version of an id wins.
      const relation = parquetRelation([file]);
      const counted = await db.runAndReadAll(`SELECT count(*) FROM ${relation}`).catch(damaged);
      const result = await db.stream(`SELECT * FROM ${relation}`).catch(damaged);
      return work({ form: "parquet", header: result.columnNames(), rows: rowsOf(result, Number(counted.value(0, 0))) });
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** DuckDB may end a stream that fails as if it were complete, so the rows are counted. */
async function* rowsOf(result: DuckDBResult, expected: number): AsyncGenerator<TableRow[], void> {
  let line = 0;
  for (;;) {
    const chunk = await result.fetchChunk().catch(damaged);
    if (!chunk?.rowCount) break;
    yield chunk.convertRows(toJson).map((cells) => ({ line: ++line, cells }));
  }
  if (line < expected) damaged(`only ${line} of its ${expected} rows can be read`);
}

function damaged(error: unknown): never {
  throw badFile(`the Parquet file is cut off or damaged: ${reasonOf(error).split("\n", 1)[0]}`, error);
}
