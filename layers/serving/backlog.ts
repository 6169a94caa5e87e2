import type { Row, View } from "../../model/definitions/model.js";
import type { State } from "../../model/measures/measures.js";
import { Group } from "../../model/rows/group.js";
import { isGone, storedMeasuresOf } from "../../model/rows/rows.js";
import { compareValues, type Value } from "../../model/values/value.js";
import { at } from "../../runtime/arrays.js";
import { TimeSlices } from "../../runtime/time-slices.js";

/** The clock is read once for about so many rows. */
const ROWS_PER_STEP = 2000;

/**
 * The partial rows of many deltas as one for each key, by key, without those that cancel out. It divides them by one
 * dimension after another, so it sorts only distinct values, and never compares or spells out a whole key.
 */
export async function netByKey(view: View, deltas: readonly (readonly Row[])[]): Promise<Row[]> {
  const slices = TimeSlices.awaited();
  const net: Row[] = [];
  // Depth first, with the least value on top.
  const pending = [{ rows: joined(deltas), depth: 0 }];
  let steps = 0;
  for (let part = pending.pop(); part; part = pending.pop()) {
    const { rows, depth } = part;
    if (rows.length === 1 || depth === view.dimensions.length) {
      const row = rows.length === 1 ? at(rows, 0) : combined(view, rows);
      if (!isGone(view, row)) net.push(row);
      if (++steps % ROWS_PER_STEP === 0) await slices.pause();
      continue;
    }
    const byValue = new Map<Value | null, Row[]>();
    for (const row of rows) {
      const value = row[depth] as Value | null;
      if (!byValue.get(value)?.push(row)) byValue.set(value, [row]);
      if (++steps % ROWS_PER_STEP === 0) await slices.pause();
    }
    for (const value of ascending([...byValue.keys()]).reverse()) {
      pending.push({ rows: byValue.get(value) ?? [], depth: depth + 1 });
    }
  }
  return net;
}

/** Several times faster than `flat`. */
function joined(lists: readonly (readonly Row[])[]): Row[] {
  const rows: Row[] = [];
  for (const list of lists) for (const row of list) rows.push(row);
  return rows;
}

function combined(view: View, rows: readonly Row[]): Row {
  const group = new Group(at(rows, 0));
  for (const measure of storedMeasuresOf(view)) {
    for (let place = 1; place < rows.length; place++) group.add(measure, at(rows, place)[measure.index] as State);
  }
  return group.row();
}

/** The engine's own order of strings is far faster, and leaves little or nothing for the true one to mend. */
function ascending(values: (Value | null)[]): (Value | null)[] {
  if (typeof (values[0] ?? values[1]) === "string") values.sort();
  return values.sort((a, b) => (a === null ? 1 : b === null ? -1 : compareValues(a, b)));
}
