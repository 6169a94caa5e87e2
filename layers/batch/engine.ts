import type { View } from "../../model/definitions/model.js";
import type { Archive } from "../archive/archive.js";
import type { LayerContext } from "../context/context.js";
import type { Chunks } from "../runs/sorted-rows.js";
import type { Slice } from "../runs/write-run.js";
import type { ArchivedStream, Generation, Lane, Segment, ViewRun } from "../seam/generation.js";
import type { GenerationId, Mark } from "../store/port.js";

/** Groups segments of the archive into the rows of views. */
export interface Engine {
  /** Calls `publish` for each view in turn, with its rows by key, and waits for it. */
  compute(job: Job, publish: Publish): Promise<void>;
  /** Other processes that do a refresh's work in place of this one and of `compute`, if there can be any. */
  startExecutors?(context: LayerContext, refresh: Refresh, live: Generation): Promise<Executors | undefined>;
}

export type Publish = (view: View, rows: Chunks) => Promise<void>;

export interface Refresh {
  readonly archive: Archive;
  /** Names the scratch folders, which are removed after the refresh. */
  readonly generation: GenerationId;
  readonly pageSize?: number;
  readonly signal: AbortSignal;
  /** Is told what the engine is doing, in words that complete "The refresh is …". */
  readonly onProgress?: (doing: string) => void;
}

/** All that one refresh computes. */
export interface Job extends Refresh {
  /** At least one, for `compute`. */
  readonly inputs: readonly Input[];
}

/** Views that are computed from the same segments. A stream may have two, and a view is in only one. */
export interface Input {
  readonly stream: string;
  /** At least one. */
  readonly views: readonly View[];
  /** At least one. */
  readonly segments: readonly Segment[];
}

/** The steps of a refresh that touch events or rows, each spread over many processes. What they write is not live yet. */
export interface Executors {
  /** Reads segments of an append-only stream anew, and returns those that take their place. */
  replay(stream: string, segments: readonly Segment[]): Promise<Segment[]>;
  /** Adds each lane's feed to the archive, from its cut up to the head. */
  readLanes(stream: string, lanes: readonly Lane[], head: Mark, base: ArchivedStream): Promise<LanesRead>;
  writeRuns(job: Job, work: ViewWork): Promise<WrittenRuns>;
  /** Runs each lane of the generation up to its stream's mark, and returns the `seq` that each got to. */
  catchUp(built: Generation, marks: ReadonlyMap<string, Mark>): Promise<number[]>;
  /** Never rejects. */
  close(): Promise<void>;
}

export interface LanesRead {
  readonly lanes: readonly Lane[];
  /** The archive at the new cut, but for the added segments. Its own are merged if they had piled up. */
  readonly older: ArchivedStream;
  readonly added: readonly Segment[];
}

export interface ViewWork {
  /** Each gets a new run, even if the job has no input for it. */
  readonly views: readonly { readonly view: View; readonly runs: readonly ViewRun[] }[];
  /** The time at which the views are retained. */
  readonly now: number;
}

/** For each view, the slices of its new run. */
export type WrittenRuns = ReadonlyMap<string, readonly Slice[]>;
