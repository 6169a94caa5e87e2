import { chunksOf } from "../../runtime/arrays.js";
import { thresholds } from "../../runtime/thresholds.js";
import { TimeSlices } from "../../runtime/time-slices.js";
import {
  type Effect,
  effectsOf,
  type FeedEntry,
  readEntries,
  type IndexedRecords,
  indexedRecordsOf,
} from "../records/changes.js";
import { type ArchivedStream, emptyArchive, type Segment } from "../seam/generation.js";
import type { Position, Store } from "../store/port.js";
import type { Archive, ArchiveJob } from "./archive.js";
import { type Pages, type Replay, replay } from "./replay.js";

const ENTRIES_PER_STEP = 25;

export interface Archiving extends ArchiveJob {
  readonly archive: Archive;
  readonly store: Store;
  /** Is told the length of each page that is taken. */
  readonly onPage?: (entries: number) => void;
  /** The origin of the one lane that it reads, if other processes read the rest. */
  readonly lane?: Position;
}

/** Takes a stream's feed into the archive, and for a mutable stream into the record index, for one new generation. */
export class Archiver {
  readonly job: Archiving;
  #base: ArchivedStream;
  #records: IndexedRecords | undefined;
  #added: readonly Segment[] = [];
  #expired = 0;
  #isCompact = false;

  /** Without a `base` to build on, it starts from nothing. */
  constructor(job: Archiving, base?: ArchivedStream) {
    const { stream, store, lane } = job;
    this.job = job;
    this.#base = base ?? emptyArchive(stream);
    this.#records = indexedRecordsOf(store, stream, this.#base, lane);
  }

  /** The segments that hold just what it has taken. */
  get added(): readonly Segment[] {
    return this.#added;
  }

  get archived(): Pick<ArchivedStream, "segments" | "records"> {
    return { segments: [...this.#base.segments, ...this.#added], records: this.#base.records };
  }

  /**
   * `label` goes into the files' names, and must differ from call to call. The new segments are as old as the one that
   * they `replace`.
   */
  async take(pages: Pages, label = "", replace?: Segment): Promise<void> {
    const { segments } = this.archived;
    const added = await this.job.archive.extend({
      ...this.job,
      label,
      after: segments,
      pages: this.#changesIn(pages),
      hasTags: this.#records !== undefined && !this.job.store.shared,
    });
    const { archivedAt, textless, cut } = replace ?? {};
    const aged = added.map((each) => ({ ...each, archivedAt, textless, cut: each === added.at(-1) ? cut : undefined }));
    this.#added = [...this.#added, ...aged];
  }

  /** Takes an archive's entries anew, with the fields of today's config. */
  replay(archived: Replay["archived"]): Promise<void> {
    return replay({ ...this.job, archived }, (pages) => this.take(pages, "old"));
  }

  /** Goes on from what executors have made of `storeIndex`'s result. */
  adopt(older: ArchivedStream, added: readonly Segment[]): void {
    this.#base = older;
    this.#records = indexedRecordsOf(this.job.store, this.job.stream, older);
    this.#added = added;
    this.#expired = 0;
    this.#isCompact = true;
  }

  /** Stores the rest of the record index, and returns the archive as it then is. */
  async storeIndex(): Promise<ArchivedStream> {
    const { fingerprint, records, expired = 0 } = this.#base;
    const runs = await this.#records?.index.store(this.job.generation);
    return {
      fingerprint,
      segments: this.archived.segments,
      records: records && runs && { ...records, runs },
      expired: expired + this.#expired || undefined,
    };
  }

  /** The same, with the older segments merged if they have piled up. */
  async finish(): Promise<ArchivedStream> {
    const archived = await this.storeIndex();
    if (this.#added.length === 0 || this.#isCompact) return archived;
    const older = await this.job.archive.compact(this.#base.segments, this.job);
    return { ...archived, segments: [...older, ...this.#added] };
  }

  async *#changesIn(pages: Pages): AsyncGenerator<readonly Effect[]> {
    const { stream, generation, signal } = this.job;
    const index = this.#records?.index;
    const slices = TimeSlices.background();
    for await (const page of pages) {
      signal.throwIfAborted();
      this.job.onPage?.(page.length);
      const entries: FeedEntry[] = [];
      await slices.each(chunksOf(page, ENTRIES_PER_STEP), (some) => entries.push(...readEntries(stream, some)));
      const { changes, records } = await effectsOf(stream, this.#records, entries);
      index?.apply(records);
      if (index?.holds(thresholds.unstoredInBatch)) await index.store(generation);
      for (const { gone } of page) if (gone === "expired") this.#expired++;
      yield changes;
    }
  }
}
