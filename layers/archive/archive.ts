import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Stream } from "../../model/definitions/model.js";
import { fileList, literal, parquetRelation, withDuckDb, withRoom } from "../../runtime/duckdb.js";
import { readAhead } from "../../runtime/read-ahead.js";
import type { LayerContext } from "../context/context.js";
import type { Effect } from "../records/changes.js";
import { addTallies, type Generation, type Segment } from "../seam/generation.js";
import type { GenerationId } from "../store/port.js";
import type { FileStore } from "./file-store.js";
import { FolderFileStore } from "./folder-file-store.js";
import { fullLength, rowsIn, segmentsToMerge } from "./segment-sizes.js";
import { spool, type Spool } from "./spool.js";

const FORMAT = 2;

const PARQUET_OPTIONS = `FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, ROW_GROUP_SIZE_BYTES '16MB', KV_METADATA { brackish_format: '${FORMAT}' }`;

export interface ArchiveContext extends LayerContext {
  readonly archive: Archive;
}

/** Work on one stream's archive, for the generation that is being built. */
export interface ArchiveJob {
  readonly stream: Stream;
  readonly generation: GenerationId;
  readonly signal: AbortSignal;
}

export interface Extension extends ArchiveJob {
  /** The segments that the new ones follow. */
  readonly after: readonly Segment[];
  /** Letters and digits that keep this extension's files apart from the generation's others. */
  readonly label?: string;
  readonly pages: AsyncIterable<readonly Effect[]>;
  /** Whether the pages say which tag each entry has in the master. */
  readonly hasTags?: boolean;
}

/**
 * Parquet files that copy the master. A file counts only once a generation lists it, so a crashed refresh leaves
 * nothing but litter. Every name begins with the id of the generation that wrote it.
 */
export class Archive {
  readonly files: FileStore;
  /** How many readers on any thread use a generation's scratch folder. Generations far apart share a count. */
  readonly readers: Int32Array;
  readonly #folder: string;
  #suffix = "";

  /** The folder is for scratch files. Without another file store, it keeps the archive too. */
  constructor(
    folder: string,
    files: FileStore = new FolderFileStore(folder),
    readers: Int32Array = new Int32Array(new SharedArrayBuffer(4096)),
  ) {
    this.files = files;
    this.readers = readers;
    this.#folder = folder;
  }

  /** The same archive, for a writer that may have rivals. The mark, of letters and digits, goes into its files' names. */
  marking(mark: string): Archive {
    const marked = new Archive(this.#folder, this.files, this.readers);
    marked.#suffix = `.${mark}`;
    return marked;
  }

  /** A folder on this machine, which pruning removes. */
  scratchOf(generation: GenerationId): string {
    return join(this.#folder, scratchName(generation));
  }

  /** For work on a live generation, whose scratch folder a refresh would otherwise prune under it. */
  async reading<T>(generation: GenerationId, work: () => Promise<T>): Promise<T> {
    Atomics.add(this.readers, generation % this.readers.length, 1);
    try {
      return await work();
    } finally {
      Atomics.sub(this.readers, generation % this.readers.length, 1);
    }
  }

  /** Paths on this machine at which files of the file store can be read, until the generation is pruned. */
  async fetch(
    files: readonly string[],
    { generation, signal }: Pick<ArchiveJob, "generation" | "signal">,
  ): Promise<string[]> {
    const paths: string[] = [];
    for (const file of files) paths.push(await this.files.fetch(file, this.scratchOf(generation), signal));
    return paths;
  }

  /** Whether every file is there, unchanged. */
  async isIntact(segments: readonly Segment[]): Promise<boolean> {
    for (const { file, sha256 } of segments) if ((await this.files.checksumOf(file)) !== sha256) return false;
    return true;
  }

  /** The segments' rows, for DuckDB. */
  async relationOf(segments: readonly Segment[], job: Pick<ArchiveJob, "generation" | "signal">): Promise<string> {
    return parquetRelation(await this.fetch(filesOf(segments), job));
  }

  /** Writes the pages to new segments, and returns those. DuckDB converts each while the next is being spooled. */
  async extend(extension: Extension): Promise<Segment[]> {
    await mkdir(this.scratchOf(extension.generation), { recursive: true });
    const added: Segment[] = [];
    for await (const { name, path, rows, tally, relation } of readAhead(this.#spools(extension))) {
      if (rows > 0) added.push({ ...tally, rows, ...(await this.write(name, relation, extension)) });
      await rm(path);
    }
    return added;
  }

  /** Merges the last segments into one if small ones have piled up, which keeps their number logarithmic. */
  async compact(segments: readonly Segment[], job: ArchiveJob, label = "merged"): Promise<readonly Segment[]> {
    const tail = segmentsToMerge(segments, job.stream);
    if (tail.length === 0) return segments;
    const rows = unevenRelation(await this.fetch(filesOf(tail), job));
    const merged = await this.write(`${job.stream.name}.${label}`, rows, job);
    const cut = tail.findLast((each) => each.cut)?.cut;
    return [
      ...segments.slice(0, -tail.length),
      { ...tail.at(-1), ...addTallies(tail), rows: rowsIn(tail), cut, ...merged },
    ];
  }

  /** The segment once more, with its events' fields alone. */
  async withoutText(segment: Segment, label: string, job: ArchiveJob): Promise<Segment> {
    const rows = `(SELECT * REPLACE (CAST(NULL AS VARCHAR) AS _raw) FROM ${await this.relationOf([segment], job)})`;
    return { ...segment, textless: true, ...(await this.write(`${job.stream.name}.${label}`, rows, job)) };
  }

  /** Stores a relation as a file of the generation. The name begins with the stream's. */
  async write(
    name: string,
    rows: string,
    { generation, signal }: Pick<ArchiveJob, "generation" | "signal">,
  ): Promise<Pick<Segment, "file" | "sha256">> {
    const file = `${generation}-${name}${this.#suffix}.parquet`;
    const scratch = this.scratchOf(generation);
    const path = join(scratch, file);
    await mkdir(scratch, { recursive: true });
    const sql = `COPY (FROM ${rows}) TO ${literal(path)} (${PARQUET_OPTIONS})`;
    await withDuckDb(scratch, signal, (db) => withRoom(db, () => db.run(sql)));
    return { file, sha256: await this.files.put(file, path, signal) };
  }

  /** Every segment's file that is there, whether or not a generation lists it. */
  async filesByStream(): Promise<Map<string, string[]>> {
    const found = new Map<string, string[]>();
    for (const name of await this.files.list()) {
      const stream = /^\d+-(\w+)[\w.]*\.parquet$/.exec(name)?.[1];
      if (stream) found.set(stream, [...(found.get(stream) ?? []), name]);
    }
    return found;
  }

  /** The highest generation that has left something here. */
  async lastWriter(): Promise<number> {
    return (await this.#written()).reduce((last, { writer }) => Math.max(last, writer), 0);
  }

  /** Removes what generations up to `through` (inclusive) wrote, unless the live one lists it. */
  async prune(live: Generation, through: GenerationId): Promise<void> {
    const listed = new Set(Object.values(live.streams).flatMap(({ segments }) => filesOf(segments)));
    for (const { files, name, writer } of await this.#written()) {
      const isInUse =
        name === scratchName(writer as GenerationId) && Atomics.load(this.readers, writer % this.readers.length) > 0;
      if (writer <= through && !listed.has(name) && !isInUse) await files.remove(name);
    }
  }

  async #written(): Promise<{ files: FileStore; name: string; writer: number }[]> {
    const written = [];
    for (const files of [new FolderFileStore(this.#folder), this.files]) {
      for (const name of await files.list()) {
        const writer = /^(\d{1,15})-(?:scratch|[\w.]+\.parquet)$/.exec(name)?.[1];
        if (writer) written.push({ files, name, writer: Number(writer) });
      }
    }
    return written;
  }

  /** The last is empty. */
  async *#spools({
    stream,
    generation,
    after,
    label,
    pages,
    hasTags,
  }: Extension): AsyncGenerator<Spool & { name: string }> {
    const rest = pages[Symbol.asyncIterator]();
    try {
      for (let number = 0, firstArrival = rowsIn(after); ; number++) {
        const name = [stream.name, label, number].filter(Boolean).join(".");
        const path = join(this.scratchOf(generation), `${name}.jsonl`);
        const length = fullLength(firstArrival);
        const spooled = await spool(stream, take(rest, length), { path, firstArrival, hasTags });
        yield { ...spooled, name };
        if (spooled.rows === 0) return;
        firstArrival += spooled.rows;
      }
    } finally {
      await rest.return?.();
    }
  }
}

/** The name of a generation's scratch folder, on this machine and in the file store. */
export function scratchName(generation: GenerationId): string {
  return `${generation}-scratch`;
}

/** The rows of files that may differ in their columns, as those of two releases do. */
export function unevenRelation(paths: readonly string[], options = ""): string {
  return `read_parquet(${fileList(paths)}, hive_partitioning = false, union_by_name = true${options})`;
}

export function filesOf(segments: readonly Segment[]): string[] {
  return segments.map(({ file }) => file);
}

/** The next pages, up to the one that reaches this many events. */
async function* take<Page extends readonly unknown[]>(
  pages: AsyncIterator<Page>,
  events: number,
): AsyncGenerator<Page> {
  for (let taken = 0; taken < events;) {
    const next = await pages.next();
    if (next.done) return;
    taken += next.value.length;
    yield next.value;
  }
}
