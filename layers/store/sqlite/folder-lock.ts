import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { BrackishError, codeOf } from "../../../runtime/errors.js";

/**
 * Keeps a data folder to one process. The lock is an open SQLite transaction, which the operating system ends with
 * the process, so `kill -9` leaves nothing to clean up.
 */
export class FolderLock {
  readonly #db: Database.Database;
  readonly #ownerFile: string;

  constructor(folder: string) {
    mkdirSync(folder, { recursive: true });
    this.#ownerFile = join(folder, "owner.txt");
    this.#db = new Database(join(folder, "lock"));
    try {
      this.#db.exec("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE");
    } catch (error) {
      this.#db.close();
      if (codeOf(error) !== "SQLITE_BUSY") throw error;
      throw new BrackishError("DATA_FOLDER_IN_USE", `The data folder ${folder} is in use by ${this.#owner()}.`);
    }
    writeFileSync(this.#ownerFile, `process ${process.pid}: wait for it, or choose another folder with --data`);
  }

  /** Tells those who find the folder locked where they can reach it instead. */
  announce(url: string): void {
    writeFileSync(
      this.#ownerFile,
      `process ${process.pid}: reach it with --url ${url}, or choose another folder with --data`,
    );
  }

  release(): void {
    rmSync(this.#ownerFile, { force: true });
    this.#db.exec("COMMIT");
    this.#db.close();
  }

  #owner(): string {
    try {
      return readFileSync(this.#ownerFile, "utf8");
    } catch {
      return "another process";
    }
  }
}
