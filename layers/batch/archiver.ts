import { chunksOf } from "../../runtime/arrays.js";
import { TimeSlices } from "../../runtime/time-slices.js";
import type { Archive, ArchiveJob } from "../archive/archive.js";
import type { Pages } from "../archive/replay.js";
import { changesOf, readEntry, recordsOf, type Change, type FeedEntry, type Records } from "../records/changes.js";
import { emptyArchive, type ArchivedStream, type Segment } from "../seam/generation.js";
import type { Store } from "../store/port.js";

/** With this many changed records in memory, they are stored as a run. */
const MOST_UNSTORED = 250_000;

const ENTRIES_PER_STEP = 25;

export interface Archiving extends ArchiveJob {
  readonly archive: Archive;
  readonly store: Store;
  /** For the record index. */
  readonly pageSize?: number;
}

/** Takes a stream's feed into the archive, and for a mutable stream into the record index, for one new generation. */
export class Archiver {
  readonly #job: Archiving;
  readonly #base: ArchivedStream;
  readonly #records: Records | undefined;
  #added: readonly Segment[] = [];
  #expired = 0;

  /** Without a `base` to build on, it starts from nothing. */
  constructor(job: Archiving, base?: ArchivedStream) {
    const { stream, store } = job;
    this.#job = job;
    this.#base = base ?? emptyArchive(stream);
    this.#records = recordsOf(store, stream, this.#base);
  }

  /** The segments that hold just what it has taken. */
  get added(): readonly Segment[] {
    return this.#added;
  }

  get archived(): Pick<ArchivedStream, "segments" | "records"> {
    return { segments: [...this.#base.segments, ...this.#added], records: this.#base.records };
  }

  /** `label` goes into the files' names, and must differ from call to call. */
  async take(pages: Pages, label = ""): Promise<void> {
    const { segments } = this.archived;
    const added = await this.#job.archive.extend({
      ...this.#job,
      label,
      after: segments,
      pages: this.#changesIn(pages),
    });
    this.#added = [...this.#added, ...added];
  }

  /** Stores the rest of the record index, and merges the older segments if they have piled up. */
  async finish(): Promise<ArchivedStream> {
    const { archive, generation, pageSize } = this.#job;
    const { segments, records, expired = 0 } = this.#base;
    const runs = await this.#records?.index.store(generation, pageSize);
    const older = this.#added.length > 0 ? await archive.compact(segments, this.#job) : segments;
    return {
      fingerprint: this.#base.fingerprint,
      segments: [...older, ...this.#added],
      records: records && runs && { ...records, runs },
      expired: expired + this.#expired || undefined,
    };
  }

  async *#changesIn(pages: Pages): AsyncGenerator<readonly Change[]> {
    const { stream, generation, pageSize, signal } = this.#job;
    const index = this.#records?.index;
    const slices = TimeSlices.background();
    for await (const page of pages) {
      signal.throwIfAborted();
      const entries: FeedEntry[] = [];
      await slices.each(chunksOf(page, ENTRIES_PER_STEP), (some) => {
        for (const stored of some) entries.push(readEntry(stream, stored));
      });
      const { changes, records } = await changesOf(stream, this.#records, entries);
      index?.apply(records);
      if (index && index.unstored >= MOST_UNSTORED) await index.store(generation, pageSize);
      for (const { gone } of page) if (gone === "expired") this.#expired++;
      yield changes;
    }
  }
}
