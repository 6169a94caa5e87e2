import { resolve } from "node:path";
import type { MessagePort } from "node:worker_threads";
import type { Clock } from "../../../runtime/clock.js";
import { Hints } from "../hints.js";
import type { Container, Control, FollowedContainer, Master, Retired, Store, Topic } from "../port.js";
import { SqliteContainer } from "./container.js";
import { SqliteControl } from "./control.js";
import { Sqlite, statement } from "./database.js";
import { SqliteMaster } from "./master.js";

/** However fast refreshes follow each other, no more retired generations than this wait out their time. */
const MAX_RETIRED = 8;

const PARTITION = "generation, container, partition";

export interface SqliteStoreOptions {
  readonly file: string;
  readonly clock: Clock;
  /** For a new file. One thread gains nothing from more than one lane, but tests do. */
  readonly lanes?: number;
  /** From `share`, where another thread has opened the file. */
  readonly writer?: MessagePort;
}

/** The embedded store. The caller makes sure that one process at a time opens the file. */
export class SqliteStore implements Store {
  readonly master: Master;
  readonly batch: Container;
  readonly realtime: FollowedContainer;
  readonly control: Control;
  readonly #db: Sqlite;
  readonly #file: string;
  readonly #clock: Clock;
  readonly #hints = new Hints();

  constructor({ file, clock, lanes = 1, writer }: SqliteStoreOptions) {
    this.#db = new Sqlite(file, lanes, writer);
    this.#file = resolve(file);
    if (writer) this.#hints.shareOn(this.#file);
    this.#clock = clock;
    this.master = new SqliteMaster(this.#db, () => this.#hints.give("master"));
    this.batch = new SqliteContainer(this.#db, "batch", clock);
    this.realtime = new SqliteContainer(this.#db, "realtime", clock, () => this.#hints.give("realtime"));
    this.control = new SqliteControl(this.#db, (id) => this.#hints.give(`control:${id}`));
  }

  /** Expired documents are hidden at once. Their space is reclaimed here, when the next generation retires. */
  async expire({ through, except, keep }: Retired, seconds: number): Promise<void> {
    const now = this.#clock.now();
    const kept = JSON.stringify(keep.map(({ generation, name }) => `batch:${generation}:${name}`));
    const stamp = `INSERT INTO expiries SELECT *, ?1, ?2
      FROM (SELECT DISTINCT ${PARTITION} FROM documents WHERE generation <= ?1 AND generation <> ?3)
      WHERE container || ':' || generation || ':' || partition NOT IN (SELECT value FROM json_each(?4))
      ON CONFLICT DO UPDATE SET expires_at = min(expires_at, excluded.expires_at)`;
    const expired = `expiries WHERE expires_at <= ?
      OR retired_by NOT IN (SELECT DISTINCT retired_by FROM expiries ORDER BY retired_by DESC LIMIT ${MAX_RETIRED})`;
    await this.#db.write([
      statement(stamp, through, now + seconds * 1000, except, kept),
      statement(`DELETE FROM documents WHERE (${PARTITION}) IN (SELECT ${PARTITION} FROM ${expired})`, now),
      statement(`DELETE FROM ${expired}`, now),
    ]);
    if (seconds === 0) await this.#db.checkpoint();
  }

  watch(topic: Topic, listener: () => void): () => void {
    return this.#hints.watch(topic, listener);
  }

  /** The options with which another thread opens this store. They serve once, and that thread must close it first. */
  share(): { readonly file: string; readonly writer: MessagePort } {
    const writer = this.#db.newPortToWriter();
    if (!writer) throw new Error("the store's writer has no thread");
    this.#hints.shareOn(this.#file);
    return { file: this.#file, writer };
  }

  close(): Promise<void> {
    this.#hints.close();
    return this.#db.close();
  }
}
