import { createRequire } from "node:module";
import { availableParallelism, totalmem } from "node:os";
import type {
  DuckDBConnection,
  DuckDBDataChunk,
  DuckDBInstance,
  DuckDBMaterializedResult,
  DuckDBValue,
} from "@duckdb/node-api";
import { reasonOf } from "./errors.js";
import { Serial, untilAborted } from "./notifier.js";
import { thresholds } from "./thresholds.js";

/** Work beyond this spills to the scratch folder. */
const MEMORY_LIMIT = 256_000_000;

/** Each thread needs a share of the memory limit. */
const MAX_THREADS = 4;

/** Lends the work a DuckDB of its own, whose memory is given back afterwards. The signal interrupts a running query. */
export async function withDuckDb<T>(
  scratch: string,
  signal: AbortSignal,
  work: (db: DuckDBConnection) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const instance = await createInstance(scratch);
  try {
    return await withConnection(instance, signal, work);
  } finally {
    instance.closeSync();
  }
}

const raisedLimits = new WeakMap<DuckDBConnection, number>();

/**
 * DuckDB works on 2,048 rows at a time, which it cannot spill, however long their text. Work that runs out of memory is
 * therefore tried again on one thread with four times as much, up to half of what the machine has.
 */
export async function withRoom<T>(db: DuckDBConnection, work: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      const before = raisedLimits.get(db) ?? MEMORY_LIMIT;
      const limit = Math.floor(Math.min(4 * before, totalmem() / 2, (process.constrainedMemory() || Infinity) / 2));
      if (!isOutOfMemory(error) || limit <= before) throw error;
      raisedLimits.set(db, limit);
      await db.run(`SET threads = 1; SET memory_limit = '${limit}B'`);
    }
  }
}

export function isOutOfMemory(error: unknown): boolean {
  return /Out of Memory Error|could not allocate|failed to pin block/.test(reasonOf(error));
}

let loaded: { DuckDBInstance: typeof DuckDBInstance; DuckDBDataChunk: typeof DuckDBDataChunk } | undefined;

/** On first use, since most commands never need it. `import` would hold the thread twice as long, to find its exports. */
function loadDuckDb(): NonNullable<typeof loaded> {
  return (loaded ??= createRequire(import.meta.url)("@duckdb/node-api") as NonNullable<typeof loaded>);
}

async function createInstance(scratch: string): Promise<DuckDBInstance> {
  const { DuckDBInstance } = loadDuckDb();
  return DuckDBInstance.create(":memory:", {
    memory_limit: `${MEMORY_LIMIT}B`,
    temp_directory: scratch,
    threads: String(Math.max(1, Math.min(MAX_THREADS, availableParallelism() - 1))), // One core stays with serving.
    preserve_insertion_order: "false",
    autoinstall_known_extensions: "false",
    enable_external_file_cache: "false", // The operating system has the files' bytes already.
  });
}

async function withConnection<T>(
  instance: DuckDBInstance,
  signal: AbortSignal | undefined,
  work: (db: DuckDBConnection) => Promise<T>,
): Promise<T> {
  const db = await instance.connect();
  const interrupt = (): void => db.interrupt();
  signal?.addEventListener("abort", interrupt);
  try {
    signal?.throwIfAborted();
    return await work(db);
  } finally {
    signal?.removeEventListener("abort", interrupt);
    db.closeSync();
  }
}

/** The whole result of a query, which is turned into JavaScript's values a chunk at a time, on each reading. */
export type Tuples = Iterable<(string | number | boolean | null)[][]>;

/** A DuckDB for many short queries. It starts with the first. Their columns must be text, booleans or doubles. */
export class SharedDuckDb {
  readonly #scratch: string;
  readonly #running = new Set<Promise<unknown>>();
  #instance: Promise<DuckDBInstance> | undefined;
  readonly #longQueries = new Serial();

  constructor(scratch: string) {
    this.#scratch = scratch;
  }

  now(sql: string, values: readonly string[] = [], signal?: AbortSignal): Promise<Tuples> {
    this.#instance ??= createInstance(this.#scratch).catch((error: unknown) => {
      this.#instance = undefined; // The next query tries again.
      throw error;
    });
    const running = this.#instance
      .then((instance) => withConnection(instance, signal, (db) => db.run(sql, [...values])))
      .finally(() => this.#running.delete(running));
    this.#running.add(running);
    return running.then(tuplesOf);
  }

  /** A query holds one of Node's few threads for files while it runs, so long ones go one after another. */
  queued(sql: string, values: readonly string[] | undefined, signal: AbortSignal): Promise<Tuples> {
    const tuples = this.#longQueries.run(() => {
      signal.throwIfAborted();
      return this.now(sql, values, signal);
    });
    return untilAborted(tuples, signal);
  }

  async close(): Promise<void> {
    await this.#longQueries.idle;
    await Promise.allSettled(this.#running);
    (await this.#instance)?.closeSync();
    this.#instance = undefined;
  }
}

function tuplesOf(result: DuckDBMaterializedResult): Tuples {
  return {
    *[Symbol.iterator]() {
      for (let index = 0; index < result.chunkCount; index++) {
        yield* rowsIn(result.getChunk(index)) as Tuples;
      }
    },
  };
}

/** In pieces that are quick to make. A vector keeps each string that it has given, so after long text new ones are read. */
function* rowsIn({ chunk, columnCount, rowCount }: DuckDBDataChunk): Iterable<DuckDBValue[][]> {
  for (let start = 0; start < rowCount;) {
    const fresh = new (loadDuckDb().DuckDBDataChunk)(chunk);
    const columns = Array.from({ length: columnCount }, (_, column) => fresh.getColumnVector(column));
    let rows: DuckDBValue[][] = [];
    for (let length = 0; start < rowCount && length < thresholds.chunkLength; start++) {
      if (rows.length === thresholds.tuplesAtOnce) {
        yield rows;
        rows = [];
      }
      const row = columns.map((cells) => cells.getItem(start));
      for (const cell of row) if (typeof cell === "string") length += cell.length;
      rows.push(row);
    }
    yield rows;
  }
}

/** A string literal, for the places where DuckDB takes no parameter. */
export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** Text in a select list. The client drops one byte order mark from the start of a string, so it is given a spare. */
export function wholeText(text: string): string {
  return `CASE WHEN starts_with(${text}, chr(65279)) THEN chr(65279) || ${text} ELSE ${text} END`;
}

/** A list of files to read. DuckDB takes each name as a glob, so the characters that mean something are bracketed. */
export function fileList(files: readonly string[]): string {
  return `[${files.map((file) => literal(file.replace(/[*?[]/g, "[$&]"))).join(", ")}]`;
}

/** The archive's rows. A folder with `=` in its name must not turn into a column. */
export function parquetRelation(files: readonly string[]): string {
  return `read_parquet(${fileList(files)}, hive_partitioning = false)`;
}

export async function countTuples(db: DuckDBConnection, relation: string): Promise<number> {
  return Number((await withRoom(db, () => db.runAndReadAll(`SELECT count(*) FROM ${relation}`))).value(0, 0));
}

/** A stream that fails or is interrupted half-way simply ends, so the caller says how many rows it must have. */
export async function* streamRows(
  db: DuckDBConnection,
  sql: string,
  expected: number,
): AsyncGenerator<DuckDBValue[][]> {
  let delivered = 0;
  for await (const chunk of await withRoom(db, () => db.stream(sql))) {
    delivered += chunk.rowCount;
    yield* rowsIn(chunk);
  }
  if (delivered !== expected) throw new Error(`DuckDB delivered ${delivered} of ${expected} rows`);
}
