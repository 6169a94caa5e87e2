import { LRUCache } from "lru-cache";
import type { Row } from "../../model/definitions/model.js";
import { Fold } from "../../model/events/fold.js";
import { rowFilterIdentity, rowTest, type RowFilter } from "../../model/rows/row-filter.js";
import { rowsOfNoEvents } from "../../model/rows/rows.js";
import { badInput } from "../../runtime/errors.js";
import { BatchView } from "../serving/batch-view.js";
import { partialsBetween, type History } from "../serving/history.js";
import { Overlay } from "../serving/overlay.js";
import { checkRowStates } from "../serving/view-size.js";
import { keyRanges } from "./key-ranges.js";
import type { RollUp } from "./roll-up.js";

/** A roll-up is held in memory. */
const MAX_ROWS = 1_000_000;

/** For each view: how many roll-ups are kept, and how many characters of JSON. A larger one is kept alone. */
const MAX_KEPT = 1000;
const BUDGET = 24_000_000;

interface Progress {
  /** The batch view, rolled up. */
  readonly base: Overlay;
  readonly baseSize: number;
  /** `base`, and all of `history` rolled up. */
  readonly latest: Overlay;
  readonly history: History;
  readonly size: number;
}

interface Kept {
  readonly progress: Promise<Progress>;
  /** As last known. */
  readonly size: number;
}

/** Kept under their batch view, so they go when its generation does. */
const keptOf = new WeakMap<BatchView, LRUCache<string, Kept>>();

/**
 * The overlay's rows that pass the filter, rolled up, as an overlay of their own: whatever reads a view reads this.
 *
 * The batch view is scanned once for all who ask alike. After that, a snapshot costs only the partial aggregates that
 * have come since the last one, so a live roll-up is as cheap as a live view.
 */
export async function rolledUp(source: Overlay, rollUp: RollUp, where: RowFilter): Promise<Overlay> {
  const cache = cacheOf(source.batch);
  const key = JSON.stringify([rollUp.view.name, rowFilterIdentity(where)]);
  const known = cache.get(key) ?? { progress: begin(source.batch, rollUp, where), size: 1 };
  const kept = { ...known, progress: known.progress.then((each) => advance(each, source.history, rollUp, where)) };
  cache.set(key, kept);
  try {
    const { base, latest, size } = await kept.progress;
    if (cache.peek(key) === kept) cache.set(key, { ...kept, size });
    return source.history ? latest : base;
  } catch (error) {
    if (cache.peek(key) === kept) cache.delete(key);
    throw error;
  }
}

function cacheOf(batch: BatchView): LRUCache<string, Kept> {
  let cache = keptOf.get(batch);
  if (!cache) {
    const sizeCalculation = ({ size }: Kept): number => Math.min(Math.max(size, BUDGET / MAX_KEPT), BUDGET);
    keptOf.set(batch, (cache = new LRUCache({ maxSize: BUDGET, sizeCalculation })));
  }
  return cache;
}

async function begin(batch: BatchView, rollUp: RollUp, where: RowFilter): Promise<Progress> {
  const matches = rowTest(where);
  const fold = new Fold(rollUp.view);
  for (const row of rowsOfNoEvents(rollUp.view)) fold.addRow(row);
  for (const { from, holds } of keyRanges(where)) {
    for await (const page of batch.pages("state", from)) {
      for (const row of page) if (holds(row) && matches(row)) fold.addRow(rollUp.project(row));
      checkSize(fold.size);
      if (!page.every(holds)) break;
    }
  }
  const rows = fold.rows();
  checkRowStates(rollUp.view, rows);
  const [base, size] = [Overlay.over(BatchView.holding(rollUp.view, rows)), sizeOf(rows)];
  return { base, baseSize: size, latest: base, history: undefined, size };
}

async function advance(progress: Progress, history: History, rollUp: RollUp, where: RowFilter): Promise<Progress> {
  // The batch layer needs only the base, and must not undo what has been worked out for the merge.
  if (!history) return progress;
  const partials = partialsBetween(progress.history, history);
  if (!partials) {
    const { base, baseSize } = progress;
    return advance({ base, baseSize, latest: base, history: undefined, size: baseSize }, history, rollUp, where);
  }
  const fold = new Fold(rollUp.view);
  for (const row of partials.filter(rowTest(where))) fold.addRow(rollUp.project(row));
  if (fold.size === 0) return { ...progress, history };
  const rows = fold.rows();
  const latest = await progress.latest.plus(rows);
  checkSize(latest.batch.rowCount + latest.newKeys);
  return { ...progress, latest, history, size: progress.size + sizeOf(rows) };
}

function checkSize(rows: number): void {
  if (rows <= MAX_ROWS) return;
  throw badInput(
    `This roll-up has over ${MAX_ROWS.toLocaleString("en")} rows. ` +
      "Narrow it with `last` or a `where` on its dimensions, or add a view that is grouped this way.",
  );
}

function sizeOf(rows: readonly Row[]): number {
  return rows.reduce((size, row) => size + JSON.stringify(row).length, 0);
}
