import { randomUUID } from "node:crypto";
import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { threadId } from "node:worker_threads";
import type { Logger } from "pino";
import type { Row, View } from "../../model/definitions/model.js";
import { jsonLengthOf } from "../../model/rows/row-size.js";
import { hasSketch } from "../../model/rows/rows.js";
import { type Tuples, SharedDuckDb } from "../../runtime/duckdb.js";
import { BrackishError } from "../../runtime/errors.js";
import { allEnded, untilAborted } from "../../runtime/notifier.js";
import { type Generation, runsOf, type ViewRun } from "../seam/generation.js";
import type { GenerationId } from "../store/port.js";
import { CopyDraft, pathByContent } from "./copy-draft.js";
import type { Chunks } from "./sorted-rows.js";

/** After a failure, such as a full disk, pages are read for this long. */
const REST_MS = 30_000;

const LONG_ROW = 4000;

type RunName = Pick<ViewRun, "generation" | "stamp">;

/** A run that a copy can be made of. */
export interface Original {
  readonly view: View;
  readonly listed: ViewRun;
  pages(series: "key"): Chunks;
}

export interface CopyQuery {
  /** Gets the file of each run. */
  readonly sql: (files: readonly string[]) => string;
  readonly values?: readonly string[];
  /** A request's. Such statements may be long, so they run one at a time, beside those that have none. */
  readonly signal?: AbortSignal;
}

/** A copy that is made while its run is written. No call fails: the copy can always be made later. */
export interface PendingCopy {
  add(rows: readonly Row[]): Promise<void>;
  /** Begins to make the copy. Without this call there is none. */
  finish(signal: AbortSignal): void;
  close(): Promise<void>;
}

/**
 * This machine's columnar copies of runs, one Parquet file each, and the DuckDB that reads them. They are only a
 * cache. One that is missing or damaged is made from the run's pages, and whoever cannot have one reads the pages.
 */
export class Copies {
  /**
   * Begins the names of the folders in which this process's threads let DuckDB spill. It reads as if generation 0 had
   * written them, so that the next process prunes what a crash leaves.
   */
  readonly spills: string;
  readonly #folder: string;
  readonly #log: Logger;
  readonly #db: SharedDuckDb;
  /** By name: the files that this process has made or checked. */
  readonly #files = new Map<string, Promise<string>>();
  readonly #making = new Map<string, AbortController>();
  /** The statements under way, with the names of the copies that they read. */
  readonly #reading = new Map<Promise<unknown>, readonly string[]>();
  #isRetired: (name: string) => boolean = () => false;
  #restsUntil = 0;

  constructor(folder: string, log: Logger, spills = `0-spill-${randomUUID()}`) {
    this.spills = spills;
    this.#folder = folder;
    this.#log = log;
    this.#db = new SharedDuckDb(join(folder, `${spills}-${threadId}`));
  }

  /** Runs a statement on the copies of the runs. Undefined if that cannot be done now. */
  async ask(runs: readonly Original[], { sql, values, signal }: CopyQuery): Promise<Tuples | undefined> {
    const names = runs.map(({ view, listed }) => nameOf(view.name, listed));
    if (performance.now() < this.#restsUntil || names.some(this.#isRetired)) return undefined;
    if (runs.some(({ view, listed }) => isMostlyText(view, listed.size / listed.rows))) return undefined;
    // A copy is everybody's, so it goes on being made when the request that needed it has left.
    const answer = untilAborted(allEnded(runs.map((run) => this.#fileOf(run))), signal).then((files) =>
      signal ? this.#db.queued(sql(files), values, signal) : this.#db.now(sql(files), values),
    );
    this.#reading.set(answer, names);
    try {
      return await answer;
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof BrackishError) throw error; // It is of the pages, so reading them would fail too.
      if (!names.some(this.#isRetired)) this.#rest(error);
      return undefined;
    } finally {
      this.#reading.delete(answer);
    }
  }

  /** Whether this machine has a copy of the run, or has begun one. */
  async has({ view, listed }: Original): Promise<boolean> {
    return (await this.#entries()).some((entry) => entry.startsWith(`${nameOf(view.name, listed)}.`));
  }

  draft(view: View, run: RunName): PendingCopy {
    const name = nameOf(view.name, run);
    const draft = new CopyDraft(view, join(this.#folder, name));
    let isWorthIt: boolean | undefined;
    let finished: Promise<unknown> | undefined;
    return {
      add: async (rows) => {
        if (rows.length > 0) isWorthIt ??= !isMostlyText(view, jsonLengthOf(rows) / rows.length);
        if (isWorthIt) await draft.add(rows);
      },
      finish: (signal) => {
        if (!isWorthIt) return;
        finished = draft.finish(signal).then(
          (path) => this.#files.set(name, Promise.resolve(path)),
          (error: unknown) => signal.aborted || this.#rest(error),
        );
      },
      close: async () => {
        await finished;
        await draft.discard().catch((error: unknown) => this.#rest(error));
      },
    };
  }

  /** The highest generation that has left a copy here. */
  async lastWriter(): Promise<number> {
    return (await this.#entries()).reduce((last, entry) => Math.max(last, Number(/^(\d+)-/.exec(entry)?.[1] ?? 0)), 0);
  }

  /** Removes the copies of what generations up to `through` (inclusive) wrote, unless the live one lists it. */
  async prune(live: Generation, through: GenerationId): Promise<void> {
    const isRetired = await this.letGo(live, through);
    for (const entry of await this.#entries()) {
      if (entry.startsWith(this.spills) || !isRetired(entry.replace(/\..*/, ""))) continue;
      await rm(join(this.#folder, entry), { recursive: true, force: true });
    }
  }

  /** Stops using those copies, and leaves their files to the thread that serves. Returns the test of their names. */
  async letGo(live: Generation, through: GenerationId): Promise<(name: string) => boolean> {
    const views = Object.keys(live.views);
    const listed = new Set(views.flatMap((view) => runsOf(live, view).map((run) => nameOf(view, run))));
    const isRetired = (name: string): boolean => Number(/^(\d+)-/.exec(name)?.[1]) <= through && !listed.has(name);
    if (through === live.id) this.#isRetired = isRetired;
    for (const [name, making] of this.#making) if (isRetired(name)) making.abort();
    const files = [...this.#files].filter(([name]) => isRetired(name));
    const readers = [...this.#reading].filter(([, names]) => names.some(isRetired));
    await Promise.allSettled([...files.map(([, file]) => file), ...readers.map(([answer]) => answer)]);
    for (const [name] of files) this.#files.delete(name);
    return isRetired;
  }

  async close(): Promise<void> {
    this.#isRetired = () => true;
    for (const making of this.#making.values()) making.abort();
    await Promise.allSettled(this.#files.values());
    await this.#db.close();
  }

  #fileOf(run: Original): Promise<string> {
    const name = nameOf(run.view.name, run.listed);
    const known = this.#files.get(name);
    if (known) return known;
    const making = new AbortController();
    const file = this.#findOrMake(name, run, making.signal).finally(() => this.#making.delete(name));
    file.catch(() => this.#files.delete(name));
    this.#making.set(name, making);
    this.#files.set(name, file);
    return file;
  }

  async #findOrMake(name: string, run: Original, signal: AbortSignal): Promise<string> {
    const stem = join(this.#folder, name);
    for (const entry of await this.#entries()) {
      if (!entry.startsWith(`${name}.`) || !entry.endsWith(".parquet")) continue;
      const path = join(this.#folder, entry);
      if ((await pathByContent(stem, path)) === path) return path;
      await rm(path, { force: true });
    }
    const draft = new CopyDraft(run.view, stem);
    try {
      for await (const rows of run.pages("key")) {
        signal.throwIfAborted();
        await draft.add(rows);
      }
      return await draft.finish(signal);
    } finally {
      await draft.discard();
    }
  }

  /** A folder that cannot be listed has nothing to use or to remove. */
  #entries(): Promise<string[]> {
    return readdir(this.#folder).catch(() => []);
  }

  #rest(error: unknown): void {
    this.#log.warn({ err: error }, "The columnar copies cannot be used, so scans are slower for a while");
    this.#restsUntil = performance.now() + REST_MS;
    for (const name of this.#files.keys()) if (!this.#making.has(name)) this.#files.delete(name);
  }
}

/** DuckDB gains nothing on rows of long text, and takes much memory for them. A sketch is long too, but is not copied. */
function isMostlyText(view: View, rowLength: number): boolean {
  return rowLength > LONG_ROW && (!hasSketch(view) || view.measures.some(({ type }) => type === "string"));
}

function nameOf(view: string, { generation, stamp }: RunName): string {
  return `${generation}-${view}-${stamp}`;
}
