import { isDeepStrictEqual } from "node:util";
import { remembered } from "../../runtime/remembered.js";
import type { Column, Measure, Row, View } from "../definitions/model.js";
import { counting, isSketch, type State } from "../measures/measures.js";
import type { Value } from "../values/value.js";

/** A measure for each state in a row: those that users see, and then a signed view's weight. */
export function storedMeasuresOf(view: View): readonly Measure[] {
  return view.signed ? withWeight(view) : view.measures;
}

const withWeight = remembered(({ measures, columns }: View) => [...measures, weightAt(columns.length)]);

function weightAt(index: number): Measure {
  const unset = { description: undefined, field: undefined, p: undefined, approximate: false, where: [] };
  return { ...unset, kind: "measure", name: "_weight", index, type: "integer", op: "count", monoid: counting };
}

/**
 * Whether all that a signed view's row took in has been taken back. It may be a row of states or of results. A net
 * change can have no weight and still say something, as when an amount was corrected.
 */
export function isGone(view: View, row: Row): boolean {
  if (!view.signed || row[view.columns.length] !== 0 || view.dimensions.length === 0) return false;
  return view.measures.every(({ index, monoid }) => {
    const cell = row[index];
    return cell === monoid.result(monoid.empty) || isDeepStrictEqual(cell, monoid.empty);
  });
}

/** What a user sees in a column: a dimension's value, or a measure's result. */
export function cellOf(row: Row, column: Column): Value | null {
  const cell = row[column.index] as Value | null;
  return column.kind === "dimension" || typeof cell === "number" ? cell : resultAt(row, column.index, column);
}

/** A cell may hold a result already. Of the states, only an integer sum's long digits could be taken for one. */
function resultAt(row: Row, index: number, { type, ratio, monoid }: Measure): Value | null {
  const cell = row[index] ?? null;
  if (cell === null) return null;
  if (typeof cell !== "object" && (typeof cell !== "string" || type === "string")) return cell;
  if (!ratio) return monoid.result(cell);
  const dividend = resultAt(row, index + ratio.of.offset, ratio.of.measure);
  const quotient = Number(dividend) / Number(resultAt(row, index + ratio.to.offset, ratio.to.measure));
  // Adding zero makes -0 a plain zero.
  return dividend !== null && Number.isFinite(quotient) ? quotient + 0 : null;
}

/** The row with each state replaced by its result. It sorts and filters as the row does, but cannot be combined. */
export function resultsOf(view: View, row: Row): (Value | null)[] {
  return [...view.dimensions, ...storedMeasuresOf(view)].map((column) => cellOf(row, column));
}

/** The results without the weight: one for each of the view's columns. */
export function shownOf(view: View, row: Row): (Value | null)[] {
  return view.columns.map((column) => cellOf(row, column));
}

/** Merges two rows that have the same key. */
export function combineRows(view: View, a: Row, b: Row): Row {
  const row = a.slice();
  for (const { index, monoid } of storedMeasuresOf(view)) {
    row[index] = monoid.combine(a[index] as State, b[index] as State);
  }
  return row;
}

/** What a view holds before any event: nothing, except that a view without dimensions always has its one row. */
export function rowsOfNoEvents(view: View): Row[] {
  return view.dimensions.length === 0 ? [emptyRow(view, [])] : [];
}

/** Equal for two rows of a view exactly when their keys are, as a `Map` judges it. */
export function identityOf(view: View, row: Row): unknown {
  const { length } = view.dimensions;
  return length === 1 ? row[0] : JSON.stringify(row.slice(0, length));
}

/** A list has many values, so nothing can test, sort or compare it. */
export function isListMeasure(column: Column): boolean {
  return column.kind === "measure" && column.op === "list";
}

export function hasSketch(view: View): boolean {
  return view.measures.some(({ monoid }) => isSketch(monoid));
}

/** The row of a key that has no events. */
export function emptyRow(view: View, key: Row): Row {
  return key.concat(storedMeasuresOf(view).map(({ monoid }) => monoid.empty));
}
