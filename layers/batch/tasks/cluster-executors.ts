import { at } from "../../../runtime/arrays.js";
import type { ArchivedStream, Generation, Lane, ListedRecords, Segment } from "../../seam/generation.js";
import type { Mark, Position } from "../../store/port.js";
import type { Executors, Job, LanesRead, ViewWork, WrittenRuns } from "../engine.js";
import type { Cluster } from "./cluster.js";
import type { LaneShare } from "./lane-tasks.js";
import { writeRuns } from "./spread-views.js";

/** Turns each step of a refresh into tasks, and puts their results together. */
export class ClusterExecutors implements Executors {
  readonly #cluster: Cluster;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  async replay(stream: string, segments: readonly Segment[]): Promise<Segment[]> {
    const work = { shared: { stream }, each: segments.map((segment) => ({ segment })) };
    return (await this.#cluster.run("replaySegment", work, `reading the archive of ${stream} anew`)).flat();
  }

  /** In rounds, each of which takes every lane some way on. */
  async readLanes(stream: string, starts: readonly Lane[], head: Mark, old: ArchivedStream): Promise<LanesRead> {
    const lanes = [...starts];
    let base = old;
    let read = 0;
    for (let waiting = [...lanes.keys()]; waiting.length > 0;) {
      const shared = { head, base, forMs: this.#cluster.taskMs };
      const each = waiting.map((number) => ({ lane: at(lanes, number) }));
      const shares = await this.#cluster.run("readLane", { shared, each }, `reading ${stream}: ${read} events so far`);
      for (const [place, share] of shares.entries()) {
        const { lane } = at(each, place);
        base = withShare(base, lane, share);
        read += share.read;
        lanes[at(waiting, place)] = { ...lane, cut: share.cut };
      }
      waiting = waiting.filter((_, place) => !at(shares, place).reachedHead);
    }
    const added = base.segments.slice(old.segments.length);
    const older = added.length > 0 ? await this.#compact(stream, old.segments) : old.segments;
    return { lanes, older: { ...base, segments: older }, added };
  }

  writeRuns(job: Job, work: ViewWork): Promise<WrittenRuns> {
    return writeRuns(this.#cluster, job, work);
  }

  catchUp(built: Generation, marks: ReadonlyMap<string, Mark>): Promise<number[]> {
    const each = built.lanes.map(({ stream }, lane) => ({ lane, mark: marks.get(stream) }));
    return this.#cluster.run("catchUp", { shared: { built }, each }, "catching up with new events");
  }

  close(): Promise<void> {
    return this.#cluster.close();
  }

  async #compact(stream: string, segments: readonly Segment[]): Promise<readonly Segment[]> {
    if (segments.length < 2) return segments;
    const work = { shared: { stream }, each: [{ segments }] };
    return at(await this.#cluster.run("compact", work, `merging small files of ${stream}`), 0);
  }
}

function withShare(base: ArchivedStream, { stream, origin }: Lane, share: LaneShare): ArchivedStream {
  const { records, segments, expired = 0 } = base;
  const rows = share.added.reduce((sum, segment) => sum + (segment.rows ?? 0), 0);
  if (rows < share.read) throw new Error(`an executor read ${share.read} events of ${stream}, and archived ${rows}`);
  return {
    ...base,
    segments: [...segments, ...share.added],
    records: records && { ...records, runs: withRunsOf(origin, records.runs, share.runs) },
    expired: expired + share.expired || undefined,
  };
}

/** The lane's runs that are left keep their places, and its new ones go on top. */
function withRunsOf(lane: Position, before: readonly ListedRecords[], own: readonly ListedRecords[]): ListedRecords[] {
  const isIn = (runs: readonly ListedRecords[], run: ListedRecords): boolean =>
    runs.some(({ name }) => name === run.name);
  return [...before.filter((run) => run.lane !== lane || isIn(own, run)), ...own.filter((run) => !isIn(before, run))];
}
