import { copyFile, mkdir, open, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { codeOf } from "../../runtime/errors.js";
import { sha256Of, type FileStore } from "./file-store.js";

/** A folder of this machine. A cluster can use it if every machine mounts it at the same path. */
export class FolderFileStore implements FileStore {
  readonly #folder: string;
  readonly #checksums = new Map<string, { readonly stamp: string; readonly checksum: string }>();

  constructor(folder: string) {
    this.#folder = resolve(folder);
  }

  urlOf(name: string): string {
    return `file:${this.#pathOf(name)}`;
  }

  async list(folder = ""): Promise<string[]> {
    return (await readdir(this.#pathOf(folder)).catch(ignoring("ENOENT"))) ?? [];
  }

  async put(name: string, path: string): Promise<string> {
    const checksum = await sha256Of(path);
    await mkdir(this.#folder, { recursive: true });
    await rename(path, this.#pathOf(name)).catch(async (error: unknown) => {
      if (codeOf(error) !== "EXDEV") throw error;
      await copyFile(path, this.#pathOf(name));
      await rm(path);
    });
    // Under `keepRaw` the file may soon be its events' only copy. Windows cannot open a folder to sync it.
    for (const each of process.platform === "win32" ? [name] : [name, ""]) {
      const handle = await open(this.#pathOf(each), each ? "r+" : "r");
      await handle.sync().finally(() => handle.close());
    }
    return checksum;
  }

  /** Reading every file for each refresh would cost all of history, so one that has not been touched is read once. */
  async checksumOf(name: string): Promise<string | undefined> {
    try {
      const { size, ctimeNs } = await stat(this.#pathOf(name), { bigint: true });
      const stamp = `${size} ${ctimeNs}`;
      const known = this.#checksums.get(name);
      const checksum = known?.stamp === stamp ? known.checksum : await sha256Of(this.#pathOf(name));
      this.#checksums.set(name, { stamp, checksum });
      return checksum;
    } catch {
      return undefined;
    }
  }

  fetch(name: string): Promise<string> {
    return Promise.resolve(this.#pathOf(name));
  }

  readText(name: string): Promise<string | undefined> {
    return readFile(this.#pathOf(name), "utf8").catch(ignoring("ENOENT"));
  }

  async writeText(name: string, text: string): Promise<void> {
    await mkdir(dirname(this.#pathOf(name)), { recursive: true });
    await writeFile(this.#pathOf(name), text);
  }

  remove(name: string): Promise<void> {
    this.#checksums.delete(name);
    return rm(this.#pathOf(name), { recursive: true, force: true });
  }

  #pathOf(name: string): string {
    return join(this.#folder, name);
  }
}

function ignoring(code: string): (error: unknown) => undefined {
  return (error) => {
    if (codeOf(error) !== code) throw error;
    return undefined;
  };
}
