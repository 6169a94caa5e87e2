import type { Row, View } from "../../model/definitions/model.js";
import type { StoredOrder } from "../../model/rows/order.js";
import type { Archive } from "../archive/archive.js";
import type { Segment } from "../seam/generation.js";
import type { GenerationId } from "../store/port.js";

/** Recomputes views from the archive. */
export interface Engine {
  /** Calls `publish` for each view in turn, and waits for it. */
  compute(job: Job, publish: (view: View, rows: SortedRows) => Promise<void>): Promise<void>;
}

/** All that one refresh computes. */
export interface Job {
  /** At least one. */
  readonly inputs: readonly Input[];
  readonly archive: Archive;
  /** Names the scratch folders, which are removed after the refresh. */
  readonly generation: GenerationId;
  readonly signal: AbortSignal;
  /** Is told what the engine is doing, in words that complete "The refresh is …". */
  readonly onProgress?: (doing: string) => void;
}

export interface Input {
  readonly stream: string;
  /** At least one. */
  readonly views: readonly View[];
  /** At least one. */
  readonly segments: readonly Segment[];
}

/**
 * All rows of a view in the given order, a run at a time, so that a view may be larger than memory. The caller reads
 * each order once, and by key first. By rank, a view with a sketch may give results in place of states.
 */
export type SortedRows = (order: StoredOrder) => AsyncIterable<readonly Row[]>;
