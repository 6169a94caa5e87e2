import type { View } from "../../model/definitions/model.js";
import type { Copies } from "../runs/copies.js";
import { runsThatStay } from "../runs/merge-policy.js";
import { PageCache } from "../runs/page-cache.js";
import type { PageTarget } from "../runs/page-writer.js";
import { RankSorter } from "../runs/rank-sorter.js";
import { RunStack } from "../runs/run-stack.js";
import { mapChunks, type Chunks } from "../runs/sorted-rows.js";
import { listRun, newStamp, writeByKey, writeByRank } from "../runs/write-run.js";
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
  const { store, generation, pageSize, signal, scratch, copies } = publication;
  const staying = runs.slice(0, runsThatStay(view, runs, pageSize));
  const source = { cache: PageCache.forOnePass(store), copies };
  const below = new RunStack(view, staying, source);
  const old = new RunStack(view, runs.slice(staying.length), source).withTombstones("state");
  const absorbed = staying.length === 0 ? withinRetention(view, old) : old;

  const stamp = newStamp();
  const ranks = new RankSorter(view, scratch);
  const replacedRanks = new RankSorter(view, scratch);
  const copy = copies?.draft(view, { generation, stamp });
  try {
    const byKey = await writeByKey(
      publication,
      view,
      { below, absorbed, partials },
      async ({ key, rank, replaced }) => {
        await ranks.add(rank);
        await replacedRanks.add(replaced);
        await copy?.add(key);
      },
    );
    // DuckDB makes the copy on its own threads meanwhile.
    if (copies && (byKey.pages.key?.length ?? 0) > copies.thresholds.lookupPages) copy?.finish(signal);
    const byRank = await writeByRank(publication, view, "rank", ranks.sorted());
    const replaced = await writeByRank(publication, view, "replaced", replacedRanks.sorted());
    const run = await listRun(publication, view, [byKey, byRank, replaced], stamp);
    return run ? [...staying, run] : staying;
  } finally {
    await Promise.all([ranks.close(), replacedRanks.close(), copy?.close()]);
  }
}

/** Rows are dropped only at the bottom of the stack. Higher up, that would uncover older ones. */
function withinRetention({ time, keptFrom }: View, rows: Chunks): Chunks {
  if (!time || keptFrom === undefined) return rows;
  return mapChunks(rows, (chunk) =>
    chunk.filter((row) => row[time.index] !== null && Number(row[time.index]) >= keptFrom),
  );
}
