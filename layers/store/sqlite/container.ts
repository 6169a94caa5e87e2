import type { Clock } from "../../../runtime/clock.js";
import { MAX_DOCUMENT_BYTES, type DocumentFeed, type FollowedContainer, type Partition } from "../port.js";
import type { Sqlite } from "./database.js";

const FEED_PAGE_SIZE = 200;

const UNEXPIRED_PARTITION = `documents WHERE generation = ?1 AND container = ?2 AND partition = ?3
  AND NOT EXISTS (SELECT 1 FROM expiries WHERE generation = ?1 AND container = ?2 AND partition = ?3 AND expires_at <= ?4)`;

/** Holds the embedded store to the limit of Cosmos DB, so that what works here works there. */
export function checkSize(id: string, json: string): void {
  const bytes = Buffer.byteLength(json);
  if (bytes > MAX_DOCUMENT_BYTES)
    throw new Error(`The document ${id} has ${bytes} bytes, over the limit of ${MAX_DOCUMENT_BYTES}`);
}

export class SqliteContainer implements FollowedContainer {
  readonly #db: Sqlite;
  readonly #name: string;
  readonly #clock: Clock;
  readonly #onWrite: (() => void) | undefined;

  constructor(db: Sqlite, name: string, clock: Clock, onWrite?: () => void) {
    this.#db = db;
    this.#name = name;
    this.#clock = clock;
    this.#onWrite = onWrite;
  }

  async create({ generation, name }: Partition, id: string, json: string): Promise<boolean> {
    checkSize(id, json);
    const sql =
      "INSERT INTO documents (generation, container, partition, id, json) VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING";
    const created = (await this.#db.run(sql, generation, this.#name, name, id, json)) === 1;
    if (created) this.#onWrite?.();
    return created;
  }

  read(partition: Partition, ids: readonly string[]): Promise<(string | undefined)[]> {
    const sql = `SELECT id, json FROM ${UNEXPIRED_PARTITION} AND id IN (SELECT value FROM json_each(?))`;
    return this.#db.turn(() => {
      const rows = this.#db.all<{ id: string; json: string }>(sql, ...this.#scope(partition), JSON.stringify(ids));
      const found = new Map(rows.map(({ id, json }) => [id, json]));
      return ids.map((id) => found.get(id));
    });
  }

  feed(partition: Partition): DocumentFeed {
    let passed = 0;
    return {
      next: async () => {
        const rows = await this.#db.page<[json: string, seq: number]>({
          columns: "seq",
          source: `${UNEXPIRED_PARTITION} AND seq > ?`,
          parameters: [...this.#scope(partition), passed],
          size: FEED_PAGE_SIZE,
        });
        passed = rows.at(-1)?.[1] ?? passed;
        return rows.map(([json]) => json);
      },
    };
  }

  #scope({ generation, name }: Partition): (string | number)[] {
    return [generation, this.#name, name, this.#clock.now()];
  }
}
