import { existsSync, statSync } from "node:fs";
import { copyFile, open, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import Database from "libsql";
import { badInput, BrackishError, checkFormat, reasonOf } from "../../../runtime/errors.js";
import { FORMAT } from "./database.js";
import { FolderLock } from "./folder-lock.js";

export function databaseIn(dataFolder: string): string {
  return join(dataFolder, "brackish.db");
}

/** Copies the database as of one moment. It needs no lock, so a server may go on writing. Blocks its thread. */
export function copyDatabase(file: string, target: string): void {
  const db = new Database(file, { timeout: 10_000 });
  try {
    db.prepare("VACUUM INTO ?").run(target);
  } finally {
    db.close();
  }
}

/** Has `write` make a backup beside the target, checks it, and only then gives it the target's name. Counts its events. */
export async function saveBackup(target: string, write: (path: string) => Promise<void> | void): Promise<number> {
  const partial = `${target}.${process.pid}.partial`;
  try {
    await write(partial);
    const events = inspect(partial);
    const handle = await open(partial, "r+");
    await handle.sync().finally(() => handle.close());
    await rename(partial, target);
    return events;
  } finally {
    await Promise.all(["", "-wal", "-shm"].map((suffix) => rm(partial + suffix, { force: true })));
  }
}

/** Makes a data folder of a backup. `unpack` gets the copy once that is known to be sound. */
export async function restoreBackup(
  backup: string,
  dataFolder: string,
  unpack: (copy: string) => Promise<void>,
): Promise<number> {
  if (!existsSync(backup)) throw new BrackishError("BAD_FILE", `There is no file ${backup}.`);
  const lock = new FolderLock(dataFolder);
  try {
    const file = databaseIn(dataFolder);
    if (statSync(file, { throwIfNoEntry: false })?.size || existsSync(`${file}-wal`)) {
      const message = `The data folder ${dataFolder} has a store already. Move it away, or choose another with --data.`;
      throw badInput(message);
    }
    return await saveBackup(file, async (partial) => {
      await copyFile(backup, partial);
      inspect(partial);
      await unpack(partial);
    });
  } finally {
    lock.release();
  }
}

function inspect(file: string): number {
  const db = new Database(file);
  const first = (sql: string): unknown => Object.values(db.prepare(sql).all()[0] ?? {})[0];
  try {
    checkFormat("The backup", Number(first("PRAGMA user_version")), FORMAT);
    const verdict = first("PRAGMA quick_check(1)");
    if (verdict !== "ok") throw new Error(String(verdict).replaceAll("\n", " "));
    return Number(first("SELECT count(*) FROM events"));
  } catch (error) {
    if (error instanceof BrackishError) throw error;
    throw new BrackishError("BAD_FILE", `The backup is damaged, or is not one of Brackish's (${reasonOf(error)}).`);
  } finally {
    db.close();
  }
}
