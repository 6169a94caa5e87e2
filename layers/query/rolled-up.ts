import type { Row } from "../../model/definitions/model.js";
import { Fold } from "../../model/events/fold.js";
import { type Change, gainOf } from "../../model/rows/change.js";
import { type RowFilter, rowFilterIdentity, rowTest } from "../../model/rows/row-filter.js";
import { bytesOfRow } from "../../model/rows/row-size.js";
import { rowsOfNoEvents } from "../../model/rows/rows.js";
import { countWhile } from "../../runtime/arrays.js";
import { badInput } from "../../runtime/errors.js";
import type { Budget } from "../budget/budget.js";
import { SharedResults } from "../budget/shared-results.js";
import { scanGroups } from "../scans/scan-groups.js";
import { Scanner } from "../scans/scanner.js";
import type { BatchView } from "../serving/batch-view.js";
import { LiveResults } from "../serving/operator.js";
import { Overlay } from "../serving/overlay.js";
import { checkRowStates } from "../serving/view-size.js";
import { heldRows, type HeldRows } from "./held-rows.js";
import { ALL_KEYS, keyRanges } from "./key-ranges.js";
import type { RollUp } from "./roll-up.js";

/** A roll-up is held in memory. */
const MAX_ROWS = 1_000_000;

const bases = new SharedResults<HeldRows>();
/** Their bytes are those beyond the base's. */
const rollUps = new LiveResults<HeldRows>();

/**
 * The overlay's rows that pass the filter, rolled up, as an overlay of their own: whatever reads a view reads this.
 *
 * The batch view is scanned once for all who ask alike. After that, a snapshot costs only the partial aggregates that
 * have come since the last one, so a live roll-up is as cheap as a live view.
 */
export async function rolledUp(source: Overlay, rollUp: RollUp, where: RowFilter, budget: Budget): Promise<Overlay> {
  const { batch } = source;
  const key = JSON.stringify([rollUp.view.name, rowFilterIdentity(where)]);
  const { overlay: base } = await bases.once(batch, key, budget, () => baseOf(batch, rollUp, where, budget));
  // The batch layer needs only the base, and must not undo what has been worked out for the merge.
  if (source.size === 0) return base;

  const plus = (known: HeldRows, gains: readonly Row[]) => withGains(known, gains, new Rolling(rollUp, where, budget));
  const gainsIn = (changes: readonly Change[] = []) =>
    changes.map((change) => gainOf(batch.view, change)).filter((gain) => gain !== undefined);
  const { overlay } = await rollUps.of(base.batch, "", [source], budget, {
    start: async () => plus({ overlay: base, bytes: 0 }, gainsIn(await source.changesSince(Overlay.over(batch)))),
    async advance(known, [changes = []]) {
      const gains = gainsIn(changes);
      return gains.length === changes.length ? plus(known, gains) : undefined;
    },
  });
  return overlay;
}

/** In a large view DuckDB does the grouping, unless the filter on the first dimension leaves only a few rows. */
async function baseOf(batch: BatchView, rollUp: RollUp, where: RowFilter, budget: Budget): Promise<HeldRows> {
  const scanner = Scanner.of(batch);
  const isScanned = scanner && !(await hasFewKeys(batch, where, scanner.patience));
  const base = isScanned ? await scanned(scanner, rollUp, where, budget) : undefined;
  return base ?? walked(batch, new Rolling(rollUp, where, budget));
}

async function hasFewKeys(batch: BatchView, where: RowFilter, most: number): Promise<boolean> {
  if (keyRanges(where) === ALL_KEYS) return false;
  let keys = 0;
  for await (const rows of rowsInRanges(batch, "key", where)) {
    keys += rows.length + 1;
    if (keys > most) return false;
  }
  return true;
}

async function scanned(
  scanner: Scanner,
  rollUp: RollUp,
  where: RowFilter,
  budget: Budget,
): Promise<HeldRows | undefined> {
  const { view, kept, bucketOf } = rollUp;
  const groups = await scanGroups(scanner, { kept, bucketOf, where, most: MAX_ROWS }, budget);
  if (!groups) return undefined;
  const rows: Row[] = [];
  let bytes = 0;
  for (const chunk of groups) {
    const size = chunk.reduce((sum, row) => sum + bytesOfRow(row), 0);
    checkSize(rows.push(...chunk));
    budget.hold(size);
    bytes += size;
    if (budget.step(chunk.length)) await budget.pause();
  }
  return heldRows(view, rows.length > 0 ? rows : rowsOfNoEvents(view), budget, bytes);
}

async function walked(batch: BatchView, rolling: Rolling): Promise<HeldRows> {
  const { fold, where, budget } = rolling;
  for (const row of rowsOfNoEvents(fold.view)) fold.addRow(row);
  for await (const rows of rowsInRanges(batch, "state", where)) {
    await budget.each(rows, rolling.add);
    if (budget.step(0)) await budget.pause();
  }
  const rows = fold.rows();
  checkRowStates(fold.view, rows);
  return heldRows(fold.view, rows, budget, rolling.bytes);
}

async function* rowsInRanges(batch: BatchView, series: "key" | "state", where: RowFilter): AsyncGenerator<Row[]> {
  for (const { from, holds } of keyRanges(where)) {
    for await (const page of batch.pages(series, from)) {
      const inRange = page.slice(0, countWhile(page, holds));
      yield inRange;
      if (inRange.length < page.length) break;
    }
  }
}

async function withGains(known: HeldRows, gains: readonly Row[], rolling: Rolling): Promise<HeldRows> {
  if (gains.length === 0) return known;
  await rolling.budget.each(gains, rolling.add);
  const overlay = await known.overlay.plus(rolling.fold.rows(), rolling.budget);
  checkRowStates(overlay.batch.view, overlay.oversized);
  checkSize(overlay.batch.rowCount + overlay.newKeys);
  return { overlay, bytes: known.bytes + rolling.bytes };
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
