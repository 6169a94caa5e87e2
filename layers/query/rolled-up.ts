import type { Row } from "../../model/definitions/model.js";
import { Fold } from "../../model/events/fold.js";
import { rowFilterIdentity, rowTest, type RowFilter } from "../../model/rows/row-filter.js";
import { rowsOfNoEvents } from "../../model/rows/rows.js";
import { badInput } from "../../runtime/errors.js";
import type { Budget } from "../budget/budget.js";
import { SharedResults, type Sized } from "../budget/shared-results.js";
import { bytesOfRow } from "../budget/sizes.js";
import type { BatchView } from "../serving/batch-view.js";
import { partialsBetween, type History } from "../serving/history.js";
import type { Overlay } from "../serving/overlay.js";
import { checkRowStates } from "../serving/view-size.js";
import { heldRows, type HeldRows } from "./held-rows.js";
import { keyRanges } from "./key-ranges.js";
import type { RollUp } from "./roll-up.js";

/** A roll-up is held in memory. */
const MAX_ROWS = 1_000_000;

interface Progress extends Sized {
  /** The batch view, rolled up. */
  readonly base: HeldRows;
  /** `base`, and all of `history` rolled up. */
  readonly latest: Overlay;
  readonly history: History;
}

/** Kept under their batch view, so they go when its generation does. */
const rollUps = new SharedResults<Progress>();

/**
 * The overlay's rows that pass the filter, rolled up, as an overlay of their own: whatever reads a view reads this.
 *
 * The batch view is scanned once for all who ask alike. After that, a snapshot costs only the partial aggregates that
 * have come since the last one, so a live roll-up is as cheap as a live view.
 */
export async function rolledUp(source: Overlay, rollUp: RollUp, where: RowFilter, budget: Budget): Promise<Overlay> {
  const { batch, history } = source;
  const key = JSON.stringify([rollUp.view.name, rowFilterIdentity(where)]);
  const { base, latest } = await rollUps.update(batch, key, budget, async (known) => {
    const progress = known ?? startingFrom(await scanned(batch, new Rolling(rollUp, where, budget)));
    // The batch layer needs only the base, and must not undo what has been worked out for the merge.
    return history ? advanced(progress, history, new Rolling(rollUp, where, budget)) : progress;
  });
  return history ? latest : base.overlay;
}

function startingFrom(base: HeldRows): Progress {
  return { base, latest: base.overlay, history: undefined, bytes: base.bytes };
}

async function scanned(batch: BatchView, rolling: Rolling): Promise<HeldRows> {
  const { fold, where, budget } = rolling;
  for (const row of rowsOfNoEvents(fold.view)) fold.addRow(row);
  for (const { from, holds } of keyRanges(where)) {
    for await (const page of batch.pages("state", from)) {
      const inRange = page.filter(holds);
      await budget.each(inRange, rolling.add);
      if (inRange.length < page.length) break;
    }
    if (budget.step(0)) await budget.pause();
  }
  const rows = fold.rows();
  checkRowStates(fold.view, rows);
  return heldRows(fold.view, rows, budget, rolling.bytes);
}

async function advanced(progress: Progress, history: History, rolling: Rolling): Promise<Progress> {
  const partials = partialsBetween(progress.history, history);
  if (!partials) return advanced(startingFrom(progress.base), history, rolling);
  await rolling.budget.each(partials, rolling.add);
  if (rolling.fold.size === 0) return { ...progress, history };
  const latest = await progress.latest.plus(rolling.fold.rows(), rolling.budget);
  checkSize(latest.batch.rowCount + latest.newKeys);
  return { ...progress, latest, history, bytes: progress.bytes + rolling.bytes };
}

/** Folds the stored rows that pass a filter under their new keys, and charges the memory of each key as it appears. */
class Rolling {
  readonly fold: Fold;
  readonly where: RowFilter;
  readonly budget: Budget;
  bytes = 0;
  readonly #rollUp: RollUp;
  #matches: ((row: Row) => boolean) | undefined;

  constructor(rollUp: RollUp, where: RowFilter, budget: Budget) {
    this.fold = new Fold(rollUp.view);
    this.where = where;
    this.budget = budget;
    this.#rollUp = rollUp;
  }

  readonly add = (stored: Row): void => {
    this.#matches ??= rowTest(this.where);
    if (!this.#matches(stored)) return;
    const row = this.#rollUp.project(stored);
    const keys = this.fold.size;
    this.fold.addRow(row);
    if (this.fold.size === keys) return;
    checkSize(this.fold.size);
    const bytes = bytesOfRow(row);
    this.budget.hold(bytes);
    this.bytes += bytes;
  };
}

function checkSize(rows: number): void {
  if (rows <= MAX_ROWS) return;
  throw badInput(
    `This roll-up has over ${MAX_ROWS.toLocaleString("en")} rows. ` +
      "Narrow it with `last` or a `where` on its dimensions, or add a view that is grouped this way.",
  );
}
