import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { DuckDBConnection } from "@duckdb/node-api";
import type { Stream } from "../../model/definitions/model.js";
import { literal, parquetRelation, withDuckDb } from "../../runtime/duckdb.js";
import { addTallies, type Generation, type Segment, type Tally } from "../seam/generation.js";
import type { GenerationId, StoredEvent } from "../store/port.js";
import type { FileStore } from "./file-store.js";
import { FolderFileStore } from "./folder-file-store.js";
import { spool, type Spool } from "./spool.js";

const FORMAT = 1;

const PARQUET_OPTIONS = `FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, ROW_GROUP_SIZE_BYTES '16MB', KV_METADATA { brackish_format: '${FORMAT}' }`;

/** A new segment ends once it has this many events, and is then left alone. */
const FULL_SEGMENT_EVENTS = 1_000_000;

export interface Extension {
  readonly stream: Stream;
  readonly generation: GenerationId;
  readonly segments: readonly Segment[];
  readonly pages: AsyncIterable<readonly StoredEvent[]>;
  readonly signal: AbortSignal;
}

/**
 * Parquet files that cache the master. A file counts only once a generation lists it, so a crashed refresh leaves
 * nothing but litter. Every name begins with the id of the generation that wrote it.
 */
export class Archive {
  readonly files: FileStore;
  readonly #folder: string;
  readonly #fullSegment: number;

  /** The folder is for scratch files. Without another file store, it keeps the archive too. */
  constructor(folder: string, files: FileStore = new FolderFileStore(folder), fullSegment = FULL_SEGMENT_EVENTS) {
    this.files = files;
    this.#folder = folder;
    this.#fullSegment = fullSegment;
  }

  /** A folder on this machine, which pruning removes. */
  scratchOf(generation: GenerationId): string {
    return join(this.#folder, scratchName(generation));
  }

  /** Paths on this machine at which files of the file store can be read, until the generation is pruned. */
  async fetch(
    files: readonly string[],
    { generation, signal }: Pick<Extension, "generation" | "signal">,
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

  /**
   * Writes the pages to new segments, and returns the segments that hold the old events and the new. In an attached
   * stream, an event's latest version replaces its others. The scratch folder holds one new segment at a time.
   */
  async extend(extension: Extension): Promise<readonly Segment[]> {
    const { stream, generation, pages } = extension;
    const scratch = this.scratchOf(generation);
    await mkdir(scratch, { recursive: true });
    const rest = pages[Symbol.asyncIterator]();
    for (let { segments } = extension, number = 0; ; number++) {
      const spooled = await spool(stream, take(rest, this.#fullSegment), join(scratch, `${stream.name}.jsonl`));
      if (spooled.rows === 0) return segments;
      const file = `${generation}-${stream.name}${number > 0 ? `.${number}` : ""}.parquet`;
      segments = await this.#append({ ...extension, segments }, spooled, file);
    }
  }

  /** Removes what generations up to `through` (inclusive) wrote, unless the live one lists it. */
  async prune(live: Generation, through: GenerationId): Promise<void> {
    const listed = new Set(Object.values(live.streams).flatMap(({ segments }) => filesOf(segments)));
    for (const files of [new FolderFileStore(this.#folder), this.files]) {
      for (const name of await files.list()) {
        const writer = Number(/^(\d+)-(?:scratch|[\w.]+\.parquet)$/.exec(name)?.[1]);
        if (writer <= through && !listed.has(name)) await files.remove(name);
      }
    }
  }

  async #append(extension: Extension, spooled: Spool, file: string): Promise<Segment[]> {
    const { stream, generation, segments, signal } = extension;
    const scratch = this.scratchOf(generation);
    const path = join(scratch, file);
    const relationOf = async (some: readonly Segment[]): Promise<string> =>
      parquetRelation(await this.fetch(filesOf(some), extension));
    const { kept, tally } = await withDuckDb(scratch, signal, async (db) => {
      const absorbed = smallTail(segments, spooled.rows, this.#fullSegment);
      if (stream.attach) {
        await db.run(`CREATE TABLE arrived AS SELECT _id FROM ${spooled.relation}`);
        for (const segment of without(segments, absorbed)) {
          const shared = `SELECT 1 FROM ${await relationOf([segment])} SEMI JOIN arrived USING (_id) LIMIT 1`;
          if ((await db.runAndReadAll(shared)).currentRowCount > 0) absorbed.push(segment);
        }
      }
      const older = absorbed.length > 0 ? await relationOf(absorbed) : undefined;
      await db.run(`COPY (${mergedRows(stream, spooled, older)}) TO ${literal(path)} (${PARQUET_OPTIONS})`);
      const cause = spooled.cause ?? addTallies(absorbed).cause;
      return { kept: without(segments, absorbed), tally: { ...(await tallyOf(db, path)), cause } };
    });
    await rm(spooled.path);
    return [...kept, { file, ...tally, sha256: await this.files.put(file, path, signal) }];
  }
}

/** The name of a generation's scratch folder, on this machine and in the file store. */
export function scratchName(generation: GenerationId): string {
  return `${generation}-scratch`;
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

/** The last segments, as far as they are small beside the new rows. Absorbing them keeps the number of files logarithmic. */
function smallTail(segments: readonly Segment[], newRows: number, fullSegment: number): Segment[] {
  const tail: Segment[] = [];
  let rows = newRows;
  for (const segment of segments.toReversed()) {
    const size = segment.events + segment.setAside;
    if (size >= Math.min(2 * rows, fullSegment)) break;
    tail.push(segment);
    rows += size;
  }
  return tail;
}

function without(segments: readonly Segment[], others: readonly Segment[]): Segment[] {
  return segments.filter((segment) => !others.includes(segment));
}

function mergedRows({ attach }: Stream, { relation }: Spool, older: string | undefined): string {
  const isLatest = `_arrival IN (SELECT max(_arrival) FROM ${relation} GROUP BY _id)`;
  const newer = `SELECT * EXCLUDE (_arrival) FROM ${relation}${attach ? ` WHERE ${isLatest}` : ""}`;
  if (!older) return newer;
  return `${newer} UNION ALL BY NAME SELECT * FROM ${older}${attach ? " ANTI JOIN arrived USING (_id)" : ""}`;
}

async function tallyOf(db: DuckDBConnection, path: string): Promise<Tally> {
  const counts = await db.runAndReadAll(
    `SELECT count(*) FILTER (NOT _aside), count(*) FILTER (_aside) FROM ${parquetRelation([path])}`,
  );
  return { events: Number(counts.value(0, 0)), setAside: Number(counts.value(1, 0)) };
}
