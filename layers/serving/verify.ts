import type { Measure, Row, Stream, View } from "../../model/definitions/model.js";
import { Fold } from "../../model/events/fold.js";
import { countsIn, type ReadEvent } from "../../model/events/set-aside.js";
import { VersionRule, type RecordState } from "../../model/events/versions.js";
import { rowTest } from "../../model/rows/row-filter.js";
import { cellOf, identityOf, rowsOfNoEvents, shownOf } from "../../model/rows/rows.js";
import type { Value } from "../../model/values/value.js";
import { BrackishError } from "../../runtime/errors.js";
import type { Archive } from "../archive/archive.js";
import { replay } from "../archive/replay.js";
import type { LayerContext } from "../context/context.js";
import { readEntries, type Replayed } from "../records/changes.js";
import { hasDroppedText, streamAsBuilt } from "../seam/generation.js";
import { keyOf } from "../store/port.js";
import { pagesUntil } from "../store/read-lane.js";
import { walkMerged } from "./merge.js";
import type { Overlay } from "./overlay.js";
import type { Snapshot } from "./snapshot.js";
import { addUnseen, forgets } from "./unseen-documents.js";

const MAX_EXAMPLES = 5;

/** Float sums depend on the order of addition, so they are held to this relative difference, not to equality. */
const FLOAT_TOLERANCE = 1e-9;

type Context = LayerContext & { readonly archive: Archive };

export interface Difference {
  /** Null where that side has no such row. */
  readonly served: readonly (Value | null)[] | null;
  readonly recomputed: readonly (Value | null)[] | null;
}

export interface ViewVerdict {
  readonly view: View;
  /** In the recomputation. */
  readonly rows: number;
  readonly differences: number;
  readonly examples: readonly Difference[];
}

/**
 * Recomputes every view from the master, up to just where the snapshot stands, and compares row by row. It reads what
 * Brackish has derived only for what the master no longer has: dropped text, and documents that have expired or moved
 * on. It holds one stream's rows and records in memory.
 */
export async function verify(context: Context, snapshot: Snapshot, signal: AbortSignal): Promise<ViewVerdict[]> {
  const verdicts: ViewVerdict[] = [];
  for (const stream of context.model.streams.map((each) => streamAsBuilt(snapshot.generation, each))) {
    // Loaded before the long read, so that a view which cannot answer fails at once.
    await Promise.all(stream.views.map((view) => snapshot.overlay(view)));
    const { folds, isWhole } = await recompute(context, snapshot, stream, signal);
    for (const fold of folds) {
      const verdict = await compare(await snapshot.overlay(fold.view), fold, keptTest(snapshot, fold.view));
      if (verdict.differences > 0 && !isWhole) throw lacksArchive(fold.view);
      verdicts.push(verdict);
    }
  }
  return verdicts;
}

function lacksArchive({ name, stream }: View): BrackishError {
  return new BrackishError(
    "VIEW_INCOMPLETE",
    `${name} differs from the container, but this node lacks the archive of ${stream}, which has the documents that have expired. If a refresh has just replaced it, try again. Otherwise verify on a node that has it.`,
  );
}

async function recompute(
  context: Context,
  snapshot: Snapshot,
  stream: Stream,
  signal: AbortSignal,
): Promise<{ folds: Fold[]; isWhole: boolean }> {
  const { store, archive } = context;
  const folds = stream.views.map((view) => new Fold(view));
  for (const fold of folds) for (const row of rowsOfNoEvents(fold.view)) fold.addRow(row);
  const add = (events: readonly ReadEvent[]): void => {
    for (const fold of folds) for (const event of events) if (countsIn(fold.view, event)) fold.addEvent(event.fields);
  };
  const rule = new VersionRule(stream);
  // Only present versions are ever added, so the result owes nothing to the inverses that it is to check.
  const records = new Map<string, RecordState<readonly ReadEvent[]>>();
  const seen = (await forgets(context, snapshot, stream)) ? new Set<string>() : undefined;
  const take = (page: readonly Replayed[]): void => {
    signal.throwIfAborted();
    for (const entry of readEntries(stream, page)) {
      const key = keyOf(entry.stored);
      if (entry.gone !== "expired") seen?.add(key);
      const state = stream.mutable && rule.after(records.get(key), entry, (events) => events);
      if (state) records.set(key, state);
      if (!stream.mutable) add(entry.events);
    }
  };

  const { id: generation, streams, lanes } = snapshot.generation;
  const archived = hasDroppedText(streams[stream.name]) ? streams[stream.name] : undefined;
  if (archived) {
    await replay({ archive, archived, stream, generation, signal }, async (pages) => {
      for await (const page of pages) take(page);
    });
  }
  for (const { origin, cut } of lanes.filter((lane) => lane.stream === stream.name)) {
    const pages = pagesUntil(store.master, stream.name, archived ? cut : origin, snapshot.markOf(stream.name));
    for await (const { events } of pages) take(events);
  }
  for (const { counted = [] } of records.values()) add(counted);
  const isWhole = !seen || (await addUnseen(context, { snapshot, stream, seen, add, signal }));
  return { folds, isWhole };
}

/** Rows that the refresh dropped for their age are in no answer, so they are not compared. */
function keptTest({ generation }: Snapshot, { name, time }: View): (row: Row) => boolean {
  const gte = generation.views[name]?.keptFrom;
  return rowTest(time && gte !== undefined ? [{ column: time, condition: { gte } }] : []);
}

async function compare(served: Overlay, fold: Fold, isKept: (row: Row) => boolean): Promise<ViewVerdict> {
  const { view } = fold;
  const unmatched = new Map(
    fold
      .rows()
      .filter(isKept)
      .map((row) => [identityOf(view, row), row]),
  );
  const verdict = { view, rows: unmatched.size, differences: 0, examples: new Array<Difference>() };
  const report = (servedRow: Row | undefined, recomputed: Row | undefined): void => {
    const results = (row: Row | undefined) => (row ? shownOf(view, row) : null);
    if (++verdict.differences <= MAX_EXAMPLES)
      verdict.examples.push({ served: results(servedRow), recomputed: results(recomputed) });
  };

  await walkMerged(served, "key", undefined, (row) => {
    if (!isKept(row)) return true;
    const recomputed = unmatched.get(identityOf(view, row));
    unmatched.delete(identityOf(view, row));
    if (!recomputed || !agree(view, row, recomputed)) report(row, recomputed);
    return true;
  });
  for (const row of unmatched.values()) report(undefined, row);
  return verdict;
}

function agree(view: View, a: Row, b: Row): boolean {
  return view.measures.every((measure) => {
    const [left, right] = [cellOf(a, measure), cellOf(b, measure)];
    if (!dependsOnOrder(measure)) return left === right;
    return left === right || (left !== null && right !== null && isClose(Number(left), Number(right)));
  });
}

/** Only the float sums of a stream that never changes are rounded as they go. */
function dependsOnOrder({ op, field, ratio, monoid }: Measure): boolean {
  if (ratio) return dependsOnOrder(ratio.of.measure) || dependsOnOrder(ratio.to.measure);
  return field?.type === "number" && (op === "sum" || op === "avg") && !monoid.inverse;
}

/** Near zero, where values have cancelled out, the tolerance is absolute. */
function isClose(a: number, b: number): boolean {
  return Math.abs(a - b) <= FLOAT_TOLERANCE * Math.max(1, Math.abs(a), Math.abs(b));
}
