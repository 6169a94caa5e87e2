import type { Job } from "../engine.js";
import type { InputOf, OutputOf, TaskKind } from "./tasks.js";

/** Records in the file store, as Parquet. */
export interface Sorted {
  /** The files of each range of the order, the first range first. Records that tie are in one range. */
  readonly ranges: readonly (readonly string[])[];
  readonly records: number;
}

/** A scheduler's part in a refresh. It places tasks, and retries them as it sees fit. */
export interface Cluster {
  /** About how long a task may take. */
  readonly taskMs: number;
  /** Runs a task for each input, to which `shared` adds. `doing` completes "The refresh is …". */
  run<Kind extends TaskKind, Shared extends Partial<InputOf<Kind>>>(
    kind: Kind,
    work: { readonly shared: Shared; readonly each: readonly Omit<InputOf<Kind>, keyof Shared>[] },
    doing: string,
  ): Promise<OutputOf<Kind>[]>;
  /** Groups each view, and sorts its records by key. */
  group(job: Job): Promise<ReadonlyMap<string, Sorted>>;
  /** Sorts each view's rank files. */
  rank(files: ReadonlyMap<string, readonly string[]>): Promise<ReadonlyMap<string, Sorted>>;
  close(): Promise<void>;
}
