/**
 * A stored event is set aside when some of its fields cannot be read. Ingest refuses such events, so that happens only
 * after the fields have changed, or in an attached container. Every layer treats it by the rules here.
 */
import { BrackishError, reasonOf, show } from "../../runtime/errors.js";
import { remembered } from "../../runtime/remembered.js";
import { watched } from "../../runtime/watchdog.js";
import type { EventFilter, Field, FieldValue, FieldValues, Stream, View } from "../definitions/model.js";
import { testsIn } from "../values/filter.js";
import { eventTest } from "./event-filter.js";
import { fieldReaderOf, readField } from "./fields.js";

/** A stored event's fields, as far as they can be read. */
export interface ReadEvent {
  /** Those in `unread` have no value. */
  readonly fields: FieldValues;
  readonly unread: readonly Field[];
  readonly setAside: boolean;
  /** Why it is set aside. */
  readonly cause?: string;
}

const NO_FIELDS: readonly Field[] = [];

export function wholeEvent(fields: FieldValues): ReadEvent {
  return { fields, unread: NO_FIELDS, setAside: false };
}

/** The events that stored text holds: one, except in an attached document, which no ingest has unpacked. */
export function readStored(stream: Stream, { id, json }: { id: string; json: string }): ReadEvent[] {
  const value = parseStored(stream, id, json);
  if (stream.picks && !isPicked(stream.picks, value)) return [];
  if (!stream.attach || !stream.unpack) return [readEvent(stream, id, value)];
  try {
    return unpacked(watched(stream.unpack, value)).map((event) => readEvent(stream, id, event));
  } catch (error) {
    return [{ fields: stream.fields.map(noValueOf), unread: stream.fields, setAside: true, cause: causeOf(id, error) }];
  }
}

/** The fields to show of a stored event. Undefined if it is set aside, or holds several events or none. */
export function shownFields(stream: Stream, stored: { id: string; json: string }): FieldValues | undefined {
  const [event, another] = readStored(stream, stored);
  return event?.setAside || another ? undefined : event?.fields;
}

/** Checks what an `unpack` function returned. */
export function unpacked(events: unknown): readonly unknown[] {
  if (Array.isArray(events)) return events;
  throw new Error(`the stream's unpack function gave ${show(events)}, not a list of events`);
}

export function noValueOf(field: Field): FieldValues[number] {
  return field.list || field.each ? [] : null;
}

/** It reads no other field than those that it tests. One that cannot be read is of another type of document, and null. */
function isPicked(picks: EventFilter, document: unknown): boolean {
  const fields: FieldValue[] = [];
  for (const { field } of testsIn(picks)) {
    try {
      fields[field.index] = readField(field, document);
    } catch {
      fields[field.index] = noValueOf(field);
    }
  }
  return pickTest(picks)(fields);
}

const pickTest = remembered((picks: EventFilter) => eventTest(picks));

function parseStored({ name }: Stream, id: string, json: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    const message = `The master is damaged: the event ${show(id)} of ${name} is no longer JSON. Restore a backup, or erase that event.`;
    throw new BrackishError("STORE_REFUSED", message, { cause: error });
  }
}

function readEvent(stream: Stream, id: string, event: unknown): ReadEvent {
  let unread = NO_FIELDS;
  let cause: string | undefined;
  const read = fieldReaderOf(event);
  const fields = stream.fields.map((field) => {
    try {
      return read(field);
    } catch (error) {
      unread = [...unread, field];
      cause ??= causeOf(id, error);
      return noValueOf(field);
    }
  });
  return cause === undefined ? wholeEvent(fields) : { fields, unread, setAside: true, cause };
}

function causeOf(id: string, error: unknown): string {
  return `event ${show(id)}: ${reasonOf(error).slice(0, 300).toWellFormed()}`;
}

/** The archive's column of each record's key. A view may read it as a field, which no stream has or remembers. */
export const KEY_COLUMN = "_id";

/** What a view folds of one of a record's events. */
export function fieldsFor(view: View, { fields }: ReadEvent, key: string): FieldValues {
  return view.readsKey ? [...fields, key] : fields;
}

export function fieldsUsedBy(view: Pick<View, "each" | "where" | "dimensions" | "measures">): Field[] {
  const { each, where, dimensions, measures } = view;
  const users = [...testsIn(where), ...dimensions, ...measures, ...measures.flatMap((some) => testsIn(some.where))];
  const fields = [...users.map(({ field }) => field), ...measures.map(({ by }) => by), ...(each?.fields ?? [])];
  return [...new Set(fields.flatMap((field) => (field && field.name !== KEY_COLUMN ? field : [])))];
}

/** An event that is set aside still counts in the views that can do without what it lacks. */
export function countsIn(view: View, { unread }: ReadEvent): boolean {
  return unread.length === 0 || !fieldsUsedBy(view).some((field) => unread.includes(field));
}
