import type { Stream } from "../../model/definitions/model.js";
import type { Archive } from "../archive/archive.js";
import type { LayerContext } from "../context/context.js";
import { batchTally, laneAtOrigin, type ArchivedStream, type Generation, type Lane } from "../seam/generation.js";
import type { GenerationId, StoredEvent } from "../store/port.js";
import { pagesUntil } from "../store/read-lane.js";

export interface Advance {
  readonly archive: Archive;
  readonly live: Generation;
  readonly next: GenerationId;
  /** Reads the master from its beginning, even if the archive is sound. */
  readonly full: boolean;
  readonly signal: AbortSignal;
  readonly onProgress?: (doing: string) => void;
}

/** Appends a stream's feed to the archive, up to at least every acknowledged event. Where it stops is the new cut. */
export async function advanceCut(
  context: LayerContext,
  stream: Stream,
  advance: Advance,
): Promise<{ lanes: Lane[]; archived: ArchivedStream }> {
  const { master } = context.store;
  const { archive, live, next, signal, onProgress } = advance;
  const head = await master.head(stream.name);
  const start = await startingPoint(context, stream, advance);
  const lanes: Lane[] = [];
  const known = start.segments.length > 0 ? 0 : batchTally(live, stream.name).events;
  let read = 0;

  async function* pages(): AsyncGenerator<readonly StoredEvent[]> {
    for (let lane of start.lanes) {
      for await (const { events, position } of pagesUntil(master, stream.name, lane.cut, head)) {
        signal.throwIfAborted();
        lane = { ...lane, cut: position };
        read += events.length;
        onProgress?.(`reading ${stream.name}: ${read}${read < known ? ` of at least ${known}` : ""} events`);
        yield events;
      }
      lanes.push(lane);
    }
  }

  const segments = await archive.extend({ stream, generation: next, segments: start.segments, pages: pages(), signal });
  return { lanes, archived: { fingerprint: stream.fingerprint, segments } };
}

/** The live generation's cut and archive if they can be built on, or else the beginning of the master. */
async function startingPoint(
  { store, log, problems }: LayerContext,
  stream: Stream,
  { archive, live, full }: Advance,
): Promise<Pick<ArchivedStream, "segments"> & { lanes: readonly Lane[] }> {
  const archived = live.streams[stream.name];
  const subject = `The archive of ${stream.name}`;
  problems.delete(subject);
  if (!full && archived?.fingerprint === stream.fingerprint) {
    const { segments } = archived;
    if (await archive.isIntact(segments))
      return { segments, lanes: live.lanes.filter((lane) => lane.stream === stream.name) };
    const problem = `${subject} had a missing or damaged file, so the last refresh read the master from its beginning.`;
    problems.set(subject, problem);
    log.warn(problem);
  }
  const origins = await store.master.origins(stream.name);
  return { segments: [], lanes: origins.map((origin) => laneAtOrigin(stream, origin)) };
}
