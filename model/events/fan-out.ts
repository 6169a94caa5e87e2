import type { FieldValues, View } from "../definitions/model.js";
import { countedIn } from "./elements.js";
import { isList } from "./event-filter.js";

/** How many rows of the view an event can touch at most. List dimensions multiply, and elements add up. */
export function fanOutOf(view: View, fields: FieldValues): number {
  if (!view.each) return keysOf(view, fields);
  return countedIn(view, fields).reduce((rows, element) => rows + keysOf(view, element), 0);
}

function keysOf({ dimensions }: View, fields: FieldValues): number {
  let keys = 1;
  for (const { field } of dimensions) {
    const found = fields[field.index] ?? null;
    if (isList(found)) keys *= found.length;
  }
  return keys;
}
