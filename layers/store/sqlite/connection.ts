import Database from "libsql";
import { at } from "../../../runtime/arrays.js";
import { thresholds } from "../../../runtime/thresholds.js";

/** How long one connection waits for a lock that the other holds. */
const LOCK_PATIENCE_MS = 1000;

/** The most that one page holds, unless its first row alone is larger. */
export const MAX_PAGE_BYTES = 4_000_000;

/** No JSON text holds this character. */
const SEPARATOR = "\x01";

export type Parameter = string | number;

export interface Statement {
  readonly sql: string;
  readonly parameters: readonly Parameter[];
}

/** The first rows of `source` ("table WHERE …") by `seq`: up to `size` of them, and fewer if their `json` is large. */
export interface PageQuery {
  /** Those that follow `json`, which comes first in each row. */
  readonly columns: string;
  readonly source: string;
  readonly parameters: readonly Parameter[];
  readonly size: number;
}

/** Statements that take effect together or not at all. */
export type Write = readonly Statement[];

export interface Written {
  /** How many it changed. */
  readonly rows: number;
  /** Of the last row that it inserted, if it inserted any. */
  readonly lastRowId: number;
}

/** A connection to one SQLite file. It blocks its thread, and a commit is on the disk before it returns. */
export class SqliteConnection {
  readonly #db: Database.Database;
  readonly #statements = new Map<string, Database.Statement>();
  #writes = false;

  constructor(file: string) {
    this.#db = new Database(file, { timeout: LOCK_PATIENCE_MS });
  }

  /** Call it before the first write. */
  prepareToWrite(): void {
    this.#writes = true;
    this.#db.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON");
    this.#db.exec("PRAGMA secure_delete = ON"); // Otherwise copies of an erased event would stay in unused space.
    this.#db.exec("PRAGMA cache_size = -32000");
    // Ids in random order touch the same pages of their index again and again, and a long log copies each only once.
    this.#db.exec("PRAGMA wal_autocheckpoint = 16000; PRAGMA journal_size_limit = 134217728");
  }

  all<Result>(sql: string, parameters: readonly Parameter[] = []): Result[] {
    return this.#prepared(sql).raw(false).all(parameters) as Result[];
  }

  /** Each row as a list of its cells, which passes between threads faster than an object does. */
  page<Tuple>({ columns, source, parameters, size }: PageQuery): Tuple[] {
    const rows = `FROM ${source} ORDER BY seq LIMIT ?`;
    const sizes = `SELECT count(*), total(size) FROM (SELECT octet_length(json) AS size ${rows})`;
    for (let limit = size; ; limit >>= 1) {
      const [count, bytes] = at(this.#tuples<[number, number]>(sizes, [...parameters, limit]), 0);
      if (count === 0) return [];
      if (count > 1 && bytes > MAX_PAGE_BYTES) continue;
      const values = [...parameters, count];
      const joined = count >= thresholds.joinedTuples && this.#joined(columns, rows, values);
      return (joined || this.#tuples(`SELECT json, ${columns} ${rows}`, values)) as Tuple[];
    }
  }

  /** Makes all the writes in one transaction, and so with one sync. */
  commit(writes: readonly Write[]): Written[] {
    const run = ({ rows }: Written, { sql, parameters }: Statement): Written => {
      const { changes, lastInsertRowid } = this.#prepared(sql).run(parameters);
      return { rows: rows + changes, lastRowId: Number(lastInsertRowid) };
    };
    this.#db.exec("BEGIN IMMEDIATE");
    try {
      const written = writes.map((write) => write.reduce(run, { rows: 0, lastRowId: 0 }));
      this.#db.exec("COMMIT");
      return written;
    } finally {
      // Some errors, a full disk among them, end the transaction by themselves.
      if (this.#db.inTransaction) this.#db.exec("ROLLBACK");
    }
  }

  /**
   * Empties the write-ahead log into the file, and with it what the log still has of deleted rows. False if a reader,
   * such as a backup, is in the way.
   */
  checkpoint(): boolean {
    const [busy] = this.#tuples<[number]>("PRAGMA wal_checkpoint(TRUNCATE)", [])[0] ?? [];
    return busy === 0;
  }

  close(): void {
    try {
      // Only the writer checkpoints. A reader that did would block it, and lacks its settings for syncing.
      if (this.#writes) this.checkpoint();
    } catch {
      // On a full disk the log stays, and the next start reads it.
    }
    this.#db.close();
  }

  /** The same rows through two strings, since the driver takes a microsecond for each cell. None if a text is damaged. */
  #joined(columns: string, rows: string, parameters: readonly Parameter[]): unknown[][] | undefined {
    const sql = `SELECT group_concat(json, char(1)), group_concat(cells)
      FROM (SELECT json, json_array(${columns}) AS cells ${rows})`;
    const [joined, cells] = at(this.#tuples<[string, string]>(sql, parameters), 0);
    const [texts, others] = [joined.split(SEPARATOR), JSON.parse(`[${cells}]`) as unknown[][]];
    return texts.length === others.length ? others.map((rest, place) => [texts[place], ...rest]) : undefined;
  }

  #tuples<Tuple>(sql: string, parameters: readonly Parameter[]): Tuple[] {
    return this.#prepared(sql).raw(true).all(parameters) as Tuple[];
  }

  #prepared(sql: string): Database.Statement {
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, (statement = this.#db.prepare(sql)));
    return statement;
  }
}
