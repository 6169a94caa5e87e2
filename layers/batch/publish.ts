import type { Row, View } from "../../model/definitions/model.js";
import type { Compare } from "../../model/rows/order.js";
import { countWhile } from "../../runtime/arrays.js";
import { thresholds } from "../../runtime/thresholds.js";
import type { Copies, PendingCopy } from "../runs/copies.js";
import { runsThatStay } from "../runs/merge-policy.js";
import { PageCache } from "../runs/page-cache.js";
import type { PageTarget } from "../runs/page-writer.js";
import { sortingByRank } from "../runs/rank-sorter.js";
import { RunStack } from "../runs/run-stack.js";
import { type Chunks, mapChunks } from "../runs/sorted-rows.js";
import { SpillingSorter } from "../runs/spilling-sorter.js";
import { listRun, newStamp, type RunInput, type Slice, writeByKey, writeByRank } from "../runs/write-run.js";
import type { ViewRun } from "../seam/generation.js";

export interface Publication extends PageTarget {
  /** Names a folder on this machine for what does not fit in memory. */
  readonly scratch: () => string;
  readonly copies?: Copies | undefined;
}

/** Adds partial rows, which come by key, to a view's runs. It writes at most one run, and returns the new stack. */
export async function publishView(
  publication: Publication,
  view: View,
  runs: readonly ViewRun[],
  partials: Chunks,
): Promise<ViewRun[]> {
  const { generation, copies } = publication;
  const stamp = newStamp();
  const copy = copies?.draft(view, { generation, stamp });
  try {
    const slices = await writeSeries(publication, view, runInputOf(publication, view, runs, partials), copy);
    return await stackWith(publication, view, runs, slices, stamp);
  } finally {
    await copy?.close();
  }
}

/** What the view's next run is made of, within a range of keys. The partial rows must lie in that range. */
export function runInputOf(
  { store, copies }: Publication,
  view: View,
  runs: readonly ViewRun[],
  partials: Chunks,
  { from, until }: { readonly from?: Row; readonly until?: Row } = {},
): RunInput {
  const staying = runs.slice(0, runsThatStay(view, runs));
  const source = { cache: PageCache.forOnePass(store), copies };
  const below = new RunStack(view, staying, source);
  const onward = new RunStack(view, runs.slice(staying.length), source).withTombstones("state", from);
  const old = until ? before(until, onward, below.orders.key.compare) : onward;
  return { below, absorbed: staying.length === 0 ? withinRetention(view, old) : old, partials };
}

/** Writes every series of a run whose input is the whole range of keys. */
export async function writeSeries(
  publication: Publication,
  view: View,
  input: RunInput,
  copy?: PendingCopy,
): Promise<Slice[]> {
  const { signal, scratch, copies } = publication;
  const ranks = new SpillingSorter(sortingByRank(view), scratch);
  const replacedRanks = new SpillingSorter(sortingByRank(view), scratch);
  try {
    const byKey = await writeByKey(publication, view, input, async ({ key, rank, replaced }) => {
      await ranks.add(rank);
      await replacedRanks.add(replaced);
      await copy?.add(key);
    });
    // DuckDB makes the copy on its own threads meanwhile.
    if (copies && (byKey.pages.key?.length ?? 0) > thresholds.lookupPages) copy?.finish(signal);
    const byRank = await writeByRank(publication, view, "rank", ranks.sorted());
    return [byKey, byRank, await writeByRank(publication, view, "replaced", replacedRanks.sorted())];
  } finally {
    await Promise.all([ranks.close(), replacedRanks.close()]);
  }
}

/** Makes the slices a run, and returns the stack in which that has taken the place of the runs that it absorbed. */
export async function stackWith(
  publication: Publication,
  view: View,
  runs: readonly ViewRun[],
  slices: readonly Slice[],
  stamp?: string,
): Promise<ViewRun[]> {
  const staying = runs.slice(0, runsThatStay(view, runs));
  const run = await listRun(publication, view, slices, stamp);
  return run ? [...staying, run] : staying;
}

async function* before(end: Row, rows: Chunks, compare: Compare): AsyncGenerator<readonly Row[]> {
  for await (const chunk of rows) {
    const inside = countWhile(chunk, (row) => compare(row, end) < 0);
    yield chunk.slice(0, inside);
    if (inside < chunk.length) return;
  }
}

/** Rows are dropped only at the bottom of the stack. Higher up, that would uncover older ones. */
export function withinRetention({ time, keptFrom }: View, rows: Chunks): Chunks {
  if (!time || keptFrom === undefined) return rows;
  return mapChunks(rows, (chunk) =>
    chunk.filter((row) => row[time.index] !== null && Number(row[time.index]) >= keptFrom),
  );
}
