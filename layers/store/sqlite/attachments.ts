/** Files that travel inside a backup, which thus stays one SQLite file. */
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import Database from "libsql";

const PART_BYTES = 16 * 1024 * 1024;

/** The text of a control document in a database that nothing else has open. */
export function controlDocumentIn(file: string, id: string): Promise<string | undefined> {
  return using(
    file,
    (db) => (db.prepare("SELECT json FROM control WHERE id = ?").raw(true).all(id) as [string][])[0]?.[0],
  );
}

export function attach(file: string, name: string, path: string): Promise<void> {
  return using(file, async (db) => {
    db.exec("CREATE TABLE IF NOT EXISTS attachments (name TEXT NOT NULL, bytes BLOB NOT NULL) STRICT");
    const insert = db.prepare("INSERT INTO attachments VALUES (?, ?)");
    for await (const bytes of createReadStream(path, { highWaterMark: PART_BYTES })) insert.run([name, bytes]);
  });
}

/** Writes each attached file to `path` in turn, for `take` to move away, and then removes them from the database. */
export function detachAll(file: string, path: string, take: (name: string) => Promise<void>): Promise<void> {
  return using(file, async (db) => {
    const all = <Row>(sql: string, ...values: unknown[]) => db.prepare(sql).raw(true).all(values) as Row[];
    if (all("SELECT 1 FROM sqlite_schema WHERE name = 'attachments'").length === 0) return;
    for (const [name] of all<[string]>("SELECT DISTINCT name FROM attachments")) {
      const handle = await open(path, "w");
      for (const [part] of all<[number]>("SELECT rowid FROM attachments WHERE name = ? ORDER BY rowid", name)) {
        for (const [bytes] of all<[Buffer]>("SELECT bytes FROM attachments WHERE rowid = ?", part))
          await handle.writeFile(bytes);
      }
      await handle.close();
      await take(name);
    }
    db.exec("PRAGMA secure_delete = ON; DROP TABLE attachments");
  });
}

async function using<T>(file: string, work: (db: Database.Database) => T | Promise<T>): Promise<T> {
  const db = new Database(file);
  try {
    db.exec("PRAGMA journal_mode = DELETE"); // The file must be whole without a write-ahead log.
    return await work(db);
  } finally {
    db.close();
  }
}
