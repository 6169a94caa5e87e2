import type { Control, Version } from "../port.js";
import { checkSize } from "./container.js";
import type { Sqlite } from "./database.js";

export class SqliteControl implements Control {
  readonly #db: Sqlite;
  readonly #onWrite: (id: string) => void;

  constructor(db: Sqlite, onWrite: (id: string) => void) {
    this.#db = db;
    this.#onWrite = onWrite;
  }

  read(id: string): ReturnType<Control["read"]> {
    return this.#db.turn(() => {
      const [row] = this.#db.all<{ json: string; version: number }>(
        "SELECT json, version FROM control WHERE id = ?",
        id,
      );
      return row && { json: row.json, version: String(row.version) as Version };
    });
  }

  async swap(id: string, json: string, expected: Version | undefined): Promise<boolean> {
    checkSize(id, json);
    const update = "UPDATE control SET json = ?, version = version + 1 WHERE id = ? AND version = ?";
    const changed = await (expected === undefined
      ? this.#db.run("INSERT INTO control VALUES (?, 1, ?) ON CONFLICT DO NOTHING", id, json)
      : this.#db.run(update, json, id, Number(expected)));
    if (changed === 1) this.#onWrite(id);
    return changed === 1;
  }
}
