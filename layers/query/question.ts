import type { Row, View } from "../../model/definitions/model.js";
import type { RowFilter } from "../../model/rows/row-filter.js";
import { windowAt, type Window } from "../../model/rows/window.js";
import { mapTests, testsIn } from "../../model/values/filter.js";
import { badInput, BrackishError } from "../../runtime/errors.js";
import type { Budget } from "../budget/budget.js";
import { SharedResults } from "../budget/shared-results.js";
import { walkMerged } from "../serving/merge.js";
import type { Overlay } from "../serving/overlay.js";
import type { Layer, Snapshot } from "../serving/snapshot.js";
import { checkFilledSize, Filling } from "./fill.js";
import { heldRows, type HeldRows } from "./held-rows.js";
import { RollUp, type Grouping } from "./roll-up.js";
import { rolledUp } from "./rolled-up.js";

export interface QuestionParts extends Grouping {
  /** On the stored view's columns. */
  readonly where: RowFilter;
  readonly layer?: Layer;
  /** In milliseconds. */
  readonly last?: number;
  readonly fill?: boolean;
}

/** The answer's rows are those of `overlay` that pass `where`. */
export interface Answer {
  readonly overlay: Overlay;
  readonly where: RowFilter;
}

/** A rolled-up overlay belongs to one filter and window, so it has only one filled form. */
const filledForms = new SharedResults<HeldRows>();

/**
 * Which rows a query is about, before any order or page. It is checked once, and can be put to any snapshot:
 *
 * 1. The retention, `last` and the conditions on dimensions choose among the stored rows.
 * 2. Those are rolled up.
 * 3. Empty buckets are filled.
 * 4. The conditions on measures choose among the results.
 */
export class Question {
  readonly rollUp: RollUp;
  readonly #view: View;
  readonly #parts: QuestionParts;
  readonly #onDimensions: RowFilter;
  readonly #onMeasures: RowFilter;
  readonly #filling: Filling | undefined;

  constructor(view: View, parts: QuestionParts, now: number) {
    this.#view = view;
    this.#parts = parts;
    this.#onDimensions = parts.where.filter((clause) => !isOnMeasures(clause));
    this.rollUp = new RollUp(view, parts, this.#onDimensions);
    this.rollUp.rebucketing?.checkZone(now);
    this.#filling = parts.fill ? new Filling(this.rollUp, this.#onDimensions) : undefined;
    const { measures } = this.rollUp.view;
    this.#onMeasures = mapTests(parts.where.filter(isOnMeasures), ({ column, condition }) => ({
      column: measures.find(({ name }) => name === column.name) ?? column,
      condition,
    }));
  }

  /** When the answer may next change with no new event. Undefined for never. */
  movesAt(now: number): number | undefined {
    return windowAt(this.#view, this.#parts.last, now)?.movesAt;
  }

  async answerIn(snapshot: Snapshot, now: number, budget: Budget): Promise<Answer> {
    const view = this.#view;
    const stored = await snapshot.overlay(view, this.#parts.layer);
    const window = windowAt(view, this.#parts.last, now);
    checkKept(view, snapshot, window);
    const inWindow =
      window && view.time ? [{ column: view.time, condition: { gte: window.from, lt: window.until } }] : [];
    const chosen = [...this.#onDimensions, ...inWindow];
    if (this.rollUp.isIdentity && !this.#filling) return { overlay: stored, where: [...chosen, ...this.#onMeasures] };

    const rolled = await rolledUp(stored, this.rollUp, chosen, budget);
    const filling = this.#filling;
    if (!filling) return { overlay: rolled, where: this.#onMeasures };
    const { overlay } = await filledForms.once(rolled, "", budget, () => filled(rolled, filling, window, budget));
    return { overlay, where: this.#onMeasures };
  }
}

/** Dimensions are tested before a roll-up and measures after it, so no one clause can test both. */
function isOnMeasures(clause: RowFilter[number]): boolean {
  const columns = testsIn([clause]).map(({ column }) => column);
  const dimension = columns.find(({ kind }) => kind === "dimension");
  const measure = columns.find(({ kind }) => kind === "measure");
  if (!dimension || !measure) return measure !== undefined;
  throw badInput(
    `An \`_or\` or \`_not\` tests both the dimension \`${dimension.name}\` and the measure \`${measure.name}\`. ` +
      "Dimensions are tested before a roll-up and measures after it, so keep them apart.",
  );
}

async function filled(
  rolled: Overlay,
  filling: Filling,
  window: Window | undefined,
  budget: Budget,
): Promise<HeldRows> {
  checkFilledSize(rolled.batch.rowCount + rolled.newKeys);
  const rows: Row[] = [];
  await walkMerged(rolled, "key", undefined, (row) => rows.push(row) > 0, budget);
  const gaps = await filling.gapsIn(rows, window, budget);
  return heldRows(rolled.batch.view, rows.concat(gaps), budget, Infinity);
}

/** A refresh drops rows by its own clock. If that was far ahead of this node's, the window reaches rows that are gone. */
function checkKept({ name }: View, { generation }: Snapshot, window: Window | undefined): void {
  const keptFrom = generation.views[name]?.keptFrom;
  if (!window || keptFrom === undefined || keptFrom <= window.from) return;
  throw new BrackishError(
    "VIEW_INCOMPLETE",
    `The last refresh dropped the rows of ${name} before ${new Date(keptFrom).toISOString()}, which by this node's ` +
      "clock are still within the retention. Set the clocks right, and refresh.",
  );
}
