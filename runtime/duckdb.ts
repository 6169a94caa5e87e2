import { availableParallelism } from "node:os";
import type { DuckDBConnection, DuckDBValue } from "@duckdb/node-api";

/** Work beyond this spills to the scratch folder. */
const MEMORY_LIMIT = "256MB";

/** Each thread needs a share of the memory limit. */
const MAX_THREADS = 4;

/** Lends the work a DuckDB of its own, whose memory is given back afterwards. The signal interrupts a running query. */
export async function withDuckDb<T>(
  scratch: string,
  signal: AbortSignal,
  work: (db: DuckDBConnection) => Promise<T>,
): Promise<T> {
  // Loaded on first use, since most commands never need it.
  const { DuckDBInstance } = await import("@duckdb/node-api");
  signal.throwIfAborted();
  const instance = await DuckDBInstance.create(":memory:", {
    memory_limit: MEMORY_LIMIT,
    temp_directory: scratch,
    threads: String(Math.max(1, Math.min(MAX_THREADS, availableParallelism() - 1))), // One core stays with serving.
    preserve_insertion_order: "false",
    autoinstall_known_extensions: "false",
  });
  const db = await instance.connect();
  const interrupt = (): void => db.interrupt();
  signal.addEventListener("abort", interrupt);
  try {
    return await work(db);
  } finally {
    signal.removeEventListener("abort", interrupt);
    db.closeSync();
    instance.closeSync();
  }
}

/** A string literal, for the places where DuckDB takes no parameter. */
export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** A list of files to read. DuckDB takes each name as a glob, so the characters that mean something are bracketed. */
export function fileList(files: readonly string[]): string {
  return `[${files.map((file) => literal(file.replace(/[*?[]/g, "[$&]"))).join(", ")}]`;
}

/** The archive's rows. A folder with `=` in its name must not turn into a column. */
export function parquetRelation(files: readonly string[]): string {
  return `read_parquet(${fileList(files)}, hive_partitioning = false)`;
}

export async function countRows(db: DuckDBConnection, relation: string): Promise<number> {
  return Number((await db.runAndReadAll(`SELECT count(*) FROM ${relation}`)).value(0, 0));
}

/** A stream that fails or is interrupted half-way simply ends, so the caller says how many rows it must have. */
export async function* streamRows(
  db: DuckDBConnection,
  sql: string,
  expected: number,
): AsyncGenerator<DuckDBValue[][]> {
  let delivered = 0;
  for await (const chunk of await db.stream(sql)) {
    delivered += chunk.rowCount;
    const columns = chunk.getColumns(); // Twice as fast as getRows.
    yield Array.from({ length: chunk.rowCount }, (_, row) => columns.map((cells) => cells[row] ?? null));
  }
  if (delivered !== expected) throw new Error(`DuckDB delivered ${delivered} of ${expected} rows`);
}
