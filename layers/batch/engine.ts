import type { View } from "../../model/definitions/model.js";
import type { Archive } from "../archive/archive.js";
import type { Chunks } from "../runs/sorted-rows.js";
import type { Segment } from "../seam/generation.js";
import type { GenerationId } from "../store/port.js";

/** Groups segments of the archive into the rows of views. */
export interface Engine {
  /** Calls `publish` for each view in turn, with its rows by key, and waits for it. */
  compute(job: Job, publish: (view: View, rows: Chunks) => Promise<void>): Promise<void>;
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

/** Views that are computed from the same segments. A stream may have two, and a view is in only one. */
export interface Input {
  readonly stream: string;
  /** At least one. */
  readonly views: readonly View[];
  /** At least one. */
  readonly segments: readonly Segment[];
}
