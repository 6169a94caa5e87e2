import type { Column, Row, View } from "../definitions/model.js";
import { isSketch, type State } from "../measures/measures.js";
import type { Value } from "../values/value.js";

/** What a user sees in a column: a dimension's value, or a measure's result. */
export function cellOf(row: Row, column: Column): Value | null {
  const cell = row[column.index] as Value | null;
  if (column.kind === "dimension" || typeof cell === "number" || cell === null) return cell;
  return column.monoid.result(cell as State);
}

/** The row with each state replaced by its result. It sorts and filters as the row does, but cannot be combined. */
export function resultsOf(view: View, row: Row): (Value | null)[] {
  return view.columns.map((column) => cellOf(row, column));
}

/** Merges two rows that have the same key. */
export function combineRows(view: View, a: Row, b: Row): Row {
  const row = a.slice();
  for (const { index, monoid } of view.measures) row[index] = monoid.combine(a[index] as State, b[index] as State);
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

export function hasSketch(view: View): boolean {
  return view.measures.some(({ monoid }) => isSketch(monoid));
}

/** The row of a key that has no events. */
export function emptyRow(view: View, key: Row): Row {
  return [...key, ...view.measures.map(({ monoid }) => monoid.empty)];
}
