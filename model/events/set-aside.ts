/**
 * A stored event is set aside when some of its fields cannot be read. Ingest refuses such events, so that happens only
 * after the fields have changed, or in an attached container. Every layer treats it by the rules here.
 */
import { reasonOf, show } from "../../runtime/errors.js";
import type { Field, FieldValues, Stream, View } from "../definitions/model.js";
import { testsIn } from "../values/filter.js";
import { readField, readFields, readStoredFields } from "./fields.js";

export interface Salvage {
  /** Those in `unread` are missing. */
  readonly fields: FieldValues;
  readonly unread: readonly Field[];
}

/**
 * What can be read of an event that is set aside. It still counts in the views that need no more, so that adding a
 * field changes no other view. An attached document never passed ingest's check, and counts in none.
 */
export function salvage(stream: Stream, json: string): Salvage | undefined {
  if (stream.attach) return undefined;
  const event: unknown = JSON.parse(json);
  const unread: Field[] = [];
  const fields = stream.fields.map((field) => {
    try {
      return readField(field, event);
    } catch {
      unread.push(field);
      return field.list || field.each ? [] : null;
    }
  });
  return { fields, unread };
}

export function fieldsUsedBy(view: Pick<View, "each" | "where" | "dimensions" | "measures">): Field[] {
  const { each, where, dimensions, measures } = view;
  const users = [...testsIn(where), ...dimensions, ...measures, ...measures.flatMap((some) => testsIn(some.where))];
  const fields = [...users.map(({ field }) => field), ...measures.map(({ by }) => by), ...(each?.fields ?? [])];
  return [...new Set(fields.flatMap((field) => field ?? []))];
}

/** Adds a stored event to each fold whose view it counts in. False if it is set aside. */
export function foldStored(
  stream: Stream,
  json: string,
  folds: readonly { readonly view: View; addEvent(fields: FieldValues): void }[],
): boolean {
  const fields = readStoredFields(stream, json);
  if (fields) {
    for (const fold of folds) fold.addEvent(fields);
    return true;
  }
  const rest = salvage(stream, json);
  for (const fold of folds) {
    if (rest && !fieldsUsedBy(fold.view).some((field) => rest.unread.includes(field))) fold.addEvent(rest.fields);
  }
  return false;
}

export function setAsideCause(stream: Stream, { id, json }: { id: string; json: string }): string {
  try {
    readFields(stream, JSON.parse(json));
    return `event ${show(id)}: a field function failed once and then worked, but must be pure`;
  } catch (error) {
    return `event ${show(id)}: ${reasonOf(error).slice(0, 300).toWellFormed()}`;
  }
}
