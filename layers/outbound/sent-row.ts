import type { Column, Row, View } from "../../model/definitions/model.js";
import { objectOf } from "../../model/rows/row-object.js";
import { cellOf, isListMeasure } from "../../model/rows/rows.js";
import { compareStrings, type Value } from "../../model/values/value.js";
import { remembered } from "../../runtime/remembered.js";

const sortedDimensions = remembered((view: View) => view.dimensions.toSorted((a, b) => compareStrings(a.name, b.name)));

/** A row's dimensions as GraphQL gives them, in JSON and sorted by name. It names the row to other systems. */
export function keyTextOf(view: View, row: Row): string {
  return JSON.stringify(objectOf({ columns: sortedDimensions(view) }, row));
}

/** The key that the text stands for. Undefined if the view's dimensions have other names or types by now. */
export function keyIn(view: View, text: string): Row | undefined {
  const object = JSON.parse(text) as Record<string, Value | null>;
  const key: (Value | null)[] = [];
  for (const { name, type } of view.dimensions) {
    const shown = object[name] ?? null;
    const cell = type === "time" && typeof shown === "string" ? Date.parse(shown) : shown;
    const expected = type === "string" || type === "boolean" ? type : "number";
    if (cell !== null && (typeof cell !== expected || Number.isNaN(cell))) return undefined;
    key.push(cell);
  }
  return keyTextOf(view, key) === text ? key : undefined;
}

/** A row as GraphQL gives it, except that a text or a list that takes more than its share of `length` is null. */
export function shortObjectOf(view: View, row: Row, length: number): Record<string, unknown> {
  const tooLong: Column[] = view.measures.filter((measure) => {
    const cell = cellOf(row, measure);
    return typeof cell === "string" ? cell.length > length / view.measures.length : isListMeasure(measure);
  });
  const object = objectOf({ columns: view.columns.filter((column) => !tooLong.includes(column)) }, row);
  for (const { name } of tooLong) object[name] = null;
  return object;
}
