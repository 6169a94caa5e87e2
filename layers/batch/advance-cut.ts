import type { Stream } from "../../model/definitions/model.js";
import { BACKGROUND_TURNS } from "../../runtime/background-turns.js";
import { BrackishError, codeOf } from "../../runtime/errors.js";
import { readAhead } from "../../runtime/read-ahead.js";
import type { Archive } from "../archive/archive.js";
import { replay, type Pages } from "../archive/replay.js";
import type { LayerContext } from "../context/context.js";
import {
  batchTally,
  emptyArchive,
  laneAtOrigin,
  fieldFingerprintsOf,
  hasDroppedText,
  type ArchivedStream,
  type Generation,
  type Lane,
  type Segment,
} from "../seam/generation.js";
import type { GenerationId, Mark, Master } from "../store/port.js";
import { pagesUntil } from "../store/read-lane.js";
import { Archiver } from "./archiver.js";
import type { Executors } from "./engine.js";
import { ageSegments, checkReadable, replayDated } from "./keep-raw.js";
import { checkIds, nextIdCheck, settleExpired } from "./vanished-documents.js";

const EVENTS_PER_READ = { least: 1000, perSliceMs: 300 };

/** So few events are read before many more can come. */
const NEAR_THE_END = 20_000;

/** A round of reading that is longer than this share of the one before is the last. */
const NEARER = 0.75;

export interface Advance {
  readonly archive: Archive;
  readonly live: Generation;
  readonly next: GenerationId;
  /** Somebody asked for the master to be read from its beginning. Only this may drop documents that have expired. */
  readonly full: boolean;
  /** Whether events may have been erased since the archive was written, and their ids' fingerprints where those are listed. */
  readonly erased: boolean | ReadonlySet<string>;
  /** The names of the live generation's partitions that cannot be built on. */
  readonly damaged: readonly string[];
  /** Somebody asked for this refresh, and so expects it to find deleted documents too. */
  readonly requested: boolean;
  readonly executors?: Executors;
  readonly pageSize?: number;
  readonly signal: AbortSignal;
  readonly onProgress?: (doing: string) => void;
}

export interface Cut {
  readonly lanes: readonly Lane[];
  readonly archived: ArchivedStream;
  /** The segments that hold just the rows since the live cut. Undefined if the archive was made anew. */
  readonly added: readonly Segment[] | undefined;
}

/** What a refresh builds on: the live archive as it is, that archive's feed read anew, or only the master. */
type Basis = "archive" | "replay" | "master";

/** Appends a stream's feed to the archive, up to at least every acknowledged event. Where it stops is the new cut. */
export async function advanceCut(context: LayerContext, stream: Stream, advance: Advance): Promise<Cut> {
  const { store, clock } = context;
  const { archive, live, executors, signal, pageSize, onProgress } = advance;
  const startedAt = clock.now();
  const head = await store.master.head(stream.name);
  const liveLanes = live.lanes.filter((lane) => lane.stream === stream.name);
  const old = await usableArchive(context, stream, advance, { liveLanes, head });
  const basis = basisOf(stream, old, advance);
  const job = { archive, store, stream, generation: advance.next, signal, pageSize };
  const archiver = new Archiver(job, basis === "archive" ? old : undefined);

  const known = basis === "archive" ? 0 : batchTally(live, stream.name).events;
  let read = 0;
  async function* counted(pages: Pages): Pages {
    for await (const page of pages) {
      read += page.length;
      onProgress?.(`reading ${stream.name}: ${read}${read < known ? ` of at least ${known}` : ""} events`);
      yield page;
    }
  }

  const starts =
    basis === "master"
      ? (await store.master.origins(stream.name)).map((each) => laneAtOrigin(stream, each))
      : liveLanes;
  let lanes = [...starts];

  if (old && basis === "replay" && isRecord(stream, old)) {
    checkReadable(stream, old);
    await replayDated(
      { ...job, archived: old },
      archiver,
      typeof advance.erased === "object" ? advance.erased : new Set(),
    );
  } else if (old && basis === "replay") {
    // A record's versions lie in many segments, and must be read in order.
    const spreads = executors && !old.records && !stream.mutable;
    if (spreads) archiver.adopt(emptyArchive(stream), await executors.replay(stream.name, old.segments));
    else await replay({ ...job, archived: old }, (pages) => archiver.take(counted(pages), "old"));
  }
  if (executors) {
    const taken = await executors.readLanes(stream.name, starts, head, await archiver.storeIndex());
    archiver.adopt(taken.older, taken.added);
    lanes = [...taken.lanes];
  } else {
    await archiver.take(counted(readAhead(pagesToTheEnd(store.master, stream, lanes, head))));
  }

  const rereadsContainer = old && stream.attach && basis === "master";
  const dropped = rereadsContainer ? await settleExpired(context, { ...job, archived: old }, archiver) : 0;
  const hasSchedule = stream.idCheckEvery !== undefined;
  const checks = basis !== "master" && ((hasSchedule && advance.requested) || startedAt >= nextIdCheck(stream, old));
  if (checks) {
    onProgress?.(`looking for deleted documents of ${stream.name}`);
    await checkIds(context, job, archiver);
  }
  const idsCheckedAt = checks || basis === "master" ? startedAt : old?.idsCheckedAt;
  const archived = await archiver.finish();
  const segments = await ageSegments(job, archived.segments, { now: clock.now(), cut: lanes.map(({ cut }) => cut) });
  const fields = fieldFingerprintsOf(stream);
  const expires = stream.attach && (archived.expired ?? (await store.master.expiry(stream.name)));
  const expiry = { onExpiry: expires ? (stream.attach.expired ?? "drop") : undefined, dropped: dropped || undefined };
  return {
    lanes,
    archived: { ...archived, segments, fields, ...expiry, ...(hasSchedule && { idsCheckedAt }) },
    added: basis === "archive" ? archiver.added : undefined,
  };
}

/**
 * Reads the lanes up to the head, and moves their cuts along. What comes meanwhile would be read twice more, by the
 * handover and by the next refresh, so it goes on to each new head for as long as that is far, and getting nearer.
 */
async function* pagesToTheEnd(master: Master, { name }: Stream, lanes: Lane[], head: Mark): Pages {
  for (let mark = head, before = Infinity; ; mark = await master.head(name)) {
    let read = 0;
    for (const [place, lane] of lanes.entries()) {
      for await (const { events, position } of pagesUntil(master, name, lane.cut, mark, eventsPerRead)) {
        lanes[place] = { ...lane, cut: position };
        read += events.length;
        yield events;
      }
    }
    if (read < NEAR_THE_END || read > NEARER * before) return;
    before = read;
  }
}

/** A read takes several turns of the event loop. Where those are long, it must bring enough to fill their slices. */
function eventsPerRead(): number {
  return Math.max(EVENTS_PER_READ.least, Math.round(EVENTS_PER_READ.perSliceMs * BACKGROUND_TURNS.usualMs));
}

/** Under `keepRaw` the master lacks the text of old events, or will, and only the archive knows how old they are. */
function isRecord({ keepRaw }: Stream, archived: ArchivedStream): boolean {
  return keepRaw !== undefined || hasDroppedText(archived);
}

function rereadsMaster(stream: Stream, old: ArchivedStream, { full, erased }: Advance): boolean {
  if (stream.attach) return full;
  return isRecord(stream, old) ? erased === true && !hasDroppedText(old) : full || erased !== false;
}

function basisOf(stream: Stream, old: ArchivedStream | undefined, advance: Advance): Basis {
  if (!old || rereadsMaster(stream, old, advance)) return "master";
  const { full, erased, damaged } = advance;
  const isSound = !full && (!erased || stream.attach) && !old.records?.runs.some(({ name }) => damaged.includes(name));
  return old.fingerprint === stream.fingerprint && isSound ? "archive" : "replay";
}

/** The live generation's archive of the stream, if it is whole and is of the same master. */
async function usableArchive(
  context: LayerContext,
  stream: Stream,
  advance: Advance,
  feed: { liveLanes: readonly Lane[]; head: Mark },
): Promise<ArchivedStream | undefined> {
  const { log, problems } = context;
  const archived = advance.live.streams[stream.name];
  const subject = `The archive of ${stream.name}`;
  problems.delete(subject);
  if (!archived || (!stream.attach && rereadsMaster(stream, archived, advance))) return undefined;
  const isForeign = archived.fingerprint !== stream.fingerprint && !(await isSameMaster(context, stream, feed));
  if (!isForeign && (await advance.archive.isIntact(archived.segments))) return archived;
  if (hasDroppedText(archived)) {
    const trouble = isForeign
      ? "belongs to the container that the stream had before. Change the config back"
      : "has a missing or damaged file. Restore it from a backup";
    throw new BrackishError(
      "VIEW_INCOMPLETE",
      `keepRaw has dropped the text of events of ${stream.name}, and the archive, their only record, ${trouble}`,
    );
  }
  if (isForeign) return undefined;

  await checkNothingIsLost(context, stream, archived, advance.full);
  if (advance.full) return undefined;
  const problem = `${subject} had a missing or damaged file, so the last refresh read the master from its beginning.`;
  problems.set(subject, problem);
  log.warn(problem);
  return undefined;
}

/** A changed config may name another container, which refuses the positions of the old one. */
async function isSameMaster(
  { store }: LayerContext,
  stream: Stream,
  { liveLanes, head }: { liveLanes: readonly Lane[]; head: Mark },
): Promise<boolean> {
  try {
    for (const { cut } of liveLanes.slice(0, 1)) await store.master.reached(stream.name, cut, head);
    return true;
  } catch (error) {
    if (codeOf(error) === "BAD_CURSOR") return false;
    throw error;
  }
}

/** Where documents expire, the archive is their only record, and reading the container instead would lose them. */
async function checkNothingIsLost(
  { store }: LayerContext,
  { name, attach }: Stream,
  archived: ArchivedStream,
  full: boolean,
): Promise<void> {
  const keeps = attach?.expired === "keep";
  if (!attach || (full && !keeps) || !(archived.expired ?? (await store.master.expiry(name)))) return;
  const otherwise = keeps ? 'remove expired: "keep" and run' : "run";
  throw new BrackishError(
    "VIEW_INCOMPLETE",
    `the archive of ${name} has a missing or damaged file, and only it has the documents that have expired. Restore it, and let all batch workers share it, or ${otherwise} "brackish refresh --full" to count only what the container still has`,
  );
}
