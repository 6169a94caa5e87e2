import { setTimeout as delay } from "node:timers/promises";
import type { MessagePort } from "node:worker_threads";
import { at } from "../../../runtime/arrays.js";
import { BrackishError, checkFormat, codeOf } from "../../../runtime/errors.js";
import { Turnstile } from "../../../runtime/turnstile.js";
import {
  SqliteConnection,
  type PageQuery,
  type Parameter,
  type Statement,
  type Write,
  type Written,
} from "./connection.js";
import { SqliteLine, SqliteThread } from "./thread.js";

/** Reading more takes longer than asking the reader's thread to. */
const MAX_ROWS_READ_HERE = 200;

/** Each try holds other writes up for a second, so they get a longer pause between. */
const CHECKPOINT_PAUSE_MS = 2000;
const CHECKPOINT_TRIES = 20;

const READS_PER_TURN_MS = 2;

const FORMAT_1 = [
  "CREATE TABLE settings (lanes INTEGER NOT NULL) STRICT",

  `CREATE TABLE events (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    stream TEXT NOT NULL,
    lane INTEGER NOT NULL,
    id TEXT NOT NULL,
    json TEXT NOT NULL,
    UNIQUE (stream, id)
  ) STRICT`,
  "CREATE INDEX events_by_lane ON events (stream, lane)",

  `CREATE TABLE documents (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    generation INTEGER NOT NULL,
    container TEXT NOT NULL,
    partition TEXT NOT NULL,
    id TEXT NOT NULL,
    json TEXT NOT NULL,
    UNIQUE (generation, container, partition, id)
  ) STRICT`,
  "CREATE INDEX documents_by_partition ON documents (generation, container, partition)",

  "CREATE TABLE expiries (generation INTEGER PRIMARY KEY, expires_at INTEGER NOT NULL) STRICT",

  "CREATE TABLE control (id TEXT PRIMARY KEY, version INTEGER NOT NULL, json TEXT NOT NULL) STRICT",
];

const FORMAT_2 = [
  "ALTER TABLE expiries RENAME TO generation_expiries",
  `CREATE TABLE expiries (
    generation INTEGER NOT NULL,
    container TEXT NOT NULL,
    partition TEXT NOT NULL,
    retired_by INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    PRIMARY KEY (generation, container, partition)
  ) STRICT`,
  `INSERT INTO expiries SELECT DISTINCT generation, container, partition, generation, expires_at
    FROM documents JOIN generation_expiries USING (generation)`,
  "DROP TABLE generation_expiries",
];

/** The statements that lead to each format from the one before. A file takes all that it lacks in one transaction. */
const UPGRADES = [FORMAT_1, FORMAT_2];

export const FORMAT = UPGRADES.length;

export function statement(sql: string, ...parameters: Parameter[]): Statement {
  return { sql, parameters };
}

/**
 * The embedded store's file. Short reads run on this thread, long ones on a second, and writes on a third. SQLite shows
 * a commit to readers only once it is synced, so nothing is read that a crash could take back.
 */
export class Sqlite {
  /** How many lanes each stream has. Fixed when the file is created. */
  readonly lanes: number;
  readonly #connection: SqliteConnection;
  /** Undefined for a database in memory, and in a bundle. Everything then runs on this thread. */
  readonly #reader: SqliteThread | undefined;
  readonly #writer: SqliteThread | SqliteLine | undefined;
  readonly #turnstile = new Turnstile(READS_PER_TURN_MS);
  #closed = false;

  /** With a port to the `writer`, it is a second thread's view of a file that is open, and does all of its own reading. */
  constructor(file: string, lanesIfNew: number, writer?: MessagePort) {
    this.#connection = new SqliteConnection(file);
    try {
      if (!writer) this.#upgrade(file, lanesIfNew);
      this.lanes = this.#number("SELECT lanes FROM settings");
    } catch (error) {
      throw explained(error);
    }
    this.#reader = writer ? undefined : SqliteThread.for(file, "reader");
    this.#writer = writer ? new SqliteLine(writer) : SqliteThread.for(file, "writer");
  }

  /** Undefined where the writer has no thread. */
  newPortToWriter(): MessagePort | undefined {
    return this.#writer instanceof SqliteThread ? this.#writer.newPort() : undefined;
  }

  /** Runs reads. SQLite is synchronous, so a loop of them must now and then let requests and timers in. */
  async turn<T>(work: () => T | Promise<T>): Promise<T> {
    await this.#turnstile.pass();
    return this.#attempt(work);
  }

  all<Result>(sql: string, ...parameters: Parameter[]): Result[] {
    return this.#connection.all(sql, parameters);
  }

  /** It may overtake writes that are still under way. */
  async page<Tuple>(query: PageQuery): Promise<Tuple[]> {
    const reader = query.size > MAX_ROWS_READ_HERE ? this.#reader : undefined;
    if (!reader) return this.turn(() => this.#connection.page<Tuple>(query));
    const beyond = `SELECT 1 FROM ${query.source} LIMIT 1 OFFSET ${MAX_ROWS_READ_HERE}`;
    return this.turn(() =>
      (this.all(beyond, ...query.parameters).length > 0 ? reader : this.#connection).page<Tuple>(query),
    );
  }

  /** Resolves once it is on the disk. */
  async write(write: Write): Promise<Written> {
    const thread = this.#writer;
    if (!thread) return this.turn(() => at(this.#connection.commit([write]), 0));
    return this.#attempt(() => thread.write(write));
  }

  /** A write of one statement. Resolves to the number of rows changed. */
  async run(sql: string, ...parameters: Parameter[]): Promise<number> {
    return (await this.write([{ sql, parameters }])).rows;
  }

  /** Leaves nothing in the write-ahead log of the rows that have been deleted. It waits for a running backup. */
  async checkpoint(): Promise<void> {
    for (let tries = 1; !(await this.#attempt(() => (this.#writer ?? this.#connection).checkpoint())); tries++) {
      if (tries < CHECKPOINT_TRIES) {
        await delay(CHECKPOINT_PAUSE_MS);
        continue;
      }
      const message =
        "Another program, such as a backup, is still reading the database, so its log keeps what was removed. A running service clears that once the program is done.";
      throw new BrackishError("STORE_UNAVAILABLE", message);
    }
  }

  async close(): Promise<void> {
    await this.turn(() => (this.#closed = true)); // Reads that were asked for before go first.
    await this.#reader?.close();
    await this.#writer?.close();
    this.#connection.close();
  }

  #upgrade(file: string, lanesIfNew: number): void {
    const format = this.#number("PRAGMA user_version");
    checkFormat(file, format, FORMAT);
    this.#connection.prepareToWrite();
    if (format < FORMAT) {
      const upgrade = [...UPGRADES.slice(format).flat(), `PRAGMA user_version = ${FORMAT}`].map((sql) =>
        statement(sql),
      );
      if (format === 0) upgrade.push(statement("INSERT INTO settings VALUES (?)", lanesIfNew));
      this.#connection.commit([upgrade]);
    }
  }

  async #attempt<T>(work: () => T | Promise<T>): Promise<T> {
    if (this.#closed) throw new Error("The store is closed");
    try {
      return await work();
    } catch (error) {
      throw explained(error);
    }
  }

  #number(sql: string): number {
    return Number(Object.values(this.all<object>(sql)[0] ?? {})[0]);
  }
}

/** Words the failures that an operator can mend. A transaction that meets one is rolled back whole. */
function explained(error: unknown): unknown {
  const code = String(codeOf(error));
  if (/^SQLITE_(?:CORRUPT|NOTADB)/.test(code)) return damagedDatabase(code, error);
  if (!/^SQLITE_(?:FULL|IOERR)/.test(code)) return error;
  const cause = code === "SQLITE_FULL" ? "The disk is full" : `The disk failed or is full (${code})`;
  const message = `${cause}, so the data folder cannot be written. Free some space, and try again.`;
  return new BrackishError("STORE_UNAVAILABLE", message, { cause: error });
}

function damagedDatabase(sign: string, cause: unknown): BrackishError {
  const message = `The database in the data folder, which holds the master, is damaged (${sign}). Trying again will not help. Restore a backup, or move brackish.db away and run "brackish recover".`;
  return new BrackishError("STORE_REFUSED", message, { cause });
}
