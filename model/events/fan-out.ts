import type { FieldValues, View } from "../definitions/model.js";
import { isList } from "./event-filter.js";

/** How many rows of the view an event can touch at most. List dimensions multiply. */
export function fanOutOf({ dimensions }: View, fields: FieldValues): number {
  let rows = 1;
  for (const { field } of dimensions) {
    const found = fields[field.index] ?? null;
    if (isList(found)) rows *= found.length;
  }
  return rows;
}
