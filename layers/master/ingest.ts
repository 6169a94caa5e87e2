import { randomUUID } from "node:crypto";
import { tieOf } from "../../model/definitions/access.js";
import { theLimit } from "../../model/definitions/limits.js";
import type { FieldValues, Stream } from "../../model/definitions/model.js";
import { fanOutOf } from "../../model/events/fan-out.js";
import { readFields, readId } from "../../model/events/fields.js";
import { isObject } from "../../model/values/path.js";
import type { Value } from "../../model/values/value.js";
import { BrackishError, reasonOf, show } from "../../runtime/errors.js";
import type { Master, StoredEvent } from "../store/port.js";
import { quoteLargeIntegers } from "./large-integers.js";
import { nestsDeeperThan } from "./nesting.js";
import { keyWithin, RecordKeys } from "./record-keys.js";

/** Records per write to the master. Other work gets its turn between writes. */
const SLICE_SIZE = 2000;

/** A record as it arrives: as JSON text, already parsed, or known to be unreadable. */
export type Incoming = ({ readonly json: string } | { readonly value: unknown } | { readonly problem: string }) & {
  /** Stands in for the id of the record's event. With neither, the event is new each time that it comes. */
  readonly key?: string;
  /** Stand in for the ids of the events that the record unpacks to, where `key` and their places would not do. */
  readonly eventKeys?: readonly string[];
};

export interface Rejection {
  /** The record's place in the input, from 0. */
  readonly index: number;
  readonly reason: string;
}

/** An event that was dropped as a duplicate, though the stored one with its id says something else. */
export interface Differing {
  /** Its record's place in the input, from 0. */
  readonly index: number;
  readonly id: string;
}

export interface IngestResult {
  /** Events that are new, and now durable. */
  accepted: number;
  /** Events whose ids were there already. */
  duplicates: number;
  /** Records that hold no event. */
  skipped: number;
  readonly rejected: Rejection[];
  /** The duplicates that differ from the stored events, if there are any. Only an import asks for them. */
  readonly differing?: readonly Differing[];
}

/**
 * The one write path. Checks each record on its own, so that a bad one costs no good one.
 * With a `tenant`, it takes only the events that have this value in the stream's tied field.
 */
export async function ingest(
  master: Master,
  stream: Stream,
  records: readonly Incoming[],
  tenant?: Value,
): Promise<IngestResult> {
  const result: IngestResult = { accepted: 0, duplicates: 0, skipped: 0, rejected: [] };
  let writing = Promise.resolve();
  for (let start = 0; start < records.length; start += SLICE_SIZE) {
    const events: StoredEvent[] = [];
    for (const [offset, record] of records.slice(start, start + SLICE_SIZE).entries()) {
      const outcomes = eventsIn(stream, record, tenant);
      if (outcomes.length === 0) result.skipped++;
      for (const outcome of outcomes) {
        if (typeof outcome === "string") result.rejected.push({ index: start + offset, reason: outcome });
        else events.push(outcome);
      }
    }
    // A slice is checked while the last is written, but written only after it, so that an id's first version wins.
    await writing;
    writing = master.append(stream.name, events).then((accepted) => {
      result.accepted += accepted;
      result.duplicates += events.length - accepted;
    });
  }
  await writing;
  return result;
}

/** Makes a request to a stream without ids safe to repeat under the same key. Ids do that by themselves. */
export function repeatable(
  stream: Stream,
  records: readonly Incoming[],
  idempotencyKey: string | null | undefined,
): readonly Incoming[] {
  if (stream.readId || idempotencyKey === undefined || idempotencyKey === null) return records;
  if (idempotencyKey === "") {
    throw new BrackishError("BAD_USER_INPUT", "The idempotency key is empty. Give each request its own, or none.");
  }
  const keys = new RecordKeys(idempotencyKey);
  return records.map((record) => {
    if ("problem" in record || record.key !== undefined) return record;
    if ("value" in record && nestsDeeperThan(stream.limits.eventDepth, record.value))
      return { problem: tooDeep(stream) };
    return { ...record, key: "json" in record ? keys.nextForText(record.json) : keys.next(record.value) };
  });
}

/** For each event in the record, the event as it will be stored, or the reason why it will not be. */
function eventsIn(stream: Stream, record: Incoming, tenant: Value | undefined): (StoredEvent | string)[] {
  try {
    const { value, json } = parse(record);
    const events: unknown = stream.unpack ? stream.unpack(value) : [value];
    if (!Array.isArray(events))
      throw new Error(`the stream's unpack function gave ${show(events)}, not a list of events`);
    return events.map((event: unknown, index) => {
      try {
        const key = record.eventKeys?.[index] ?? (record.key && keyWithin(record.key, index));
        // Later layers see only the stored text, so that is what gets checked.
        return event === value
          ? check(stream, tenant, key, value, json)
          : check(stream, tenant, key, ...roundTrip(event));
      } catch (error) {
        return events.length > 1
          ? `event ${index + 1} of ${events.length} in the record: ${reasonOf(error)}`
          : reasonOf(error);
      }
    });
  } catch (error) {
    return [reasonOf(error)];
  }
}

function parse(record: Incoming): { value: unknown; json: string } {
  if ("problem" in record) throw new Error(record.problem);
  const [value, json] = "json" in record ? parseText(record.json) : roundTrip(record.value);
  if (!isObject(value)) throw new Error(`expected a JSON object, found ${show(value)}`);
  return { value, json };
}

function parseText(text: string): [value: unknown, json: string] {
  const json = quoteLargeIntegers(text);
  try {
    return [JSON.parse(json), json];
  } catch (error) {
    throw new Error(`not valid JSON: ${reasonOf(error)}`, { cause: error });
  }
}

function roundTrip(value: unknown): [value: unknown, json: string] {
  const json = JSON.stringify(value ?? null);
  return [JSON.parse(json), json];
}

function check(
  stream: Stream,
  tenant: Value | undefined,
  key: string | undefined,
  event: unknown,
  json: string,
): StoredEvent {
  const { limits } = stream;
  if (!isObject(event)) throw new Error(`expected a JSON object, found ${show(event)}`);
  const bytes = Buffer.byteLength(json);
  if (bytes > limits.eventBytes)
    throw new Error(`the event has ${bytes} bytes, over ${theLimit(limits, "eventBytes")}`);
  if (nestsDeeperThan(limits.eventDepth, event)) throw new Error(tooDeep(stream));
  const id = key ?? (stream.readId ? readId(stream, event) : randomUUID());
  const fields = readFields(stream, event);
  const flooded = stream.views.find((view) => fanOutOf(view, fields) > limits.rowsPerEvent);
  if (flooded) throw new Error(`its lists make more rows of ${flooded.name} than ${theLimit(limits, "rowsPerEvent")}`);
  if (tenant === undefined) return { id, json };

  checkOwner(stream, tenant, fields);
  // The first version of an id wins. With ids in common, a tenant could block another's events, and learn of them.
  const prefix = `${encodeURIComponent(tenant)}:`;
  if (key !== undefined || !stream.readId) return { id: prefix + id, json };
  if (id.startsWith(prefix)) return { id, json };
  throw new Error(`the id ${show(id)} must begin with ${show(prefix)}, so that it cannot be another tenant's`);
}

function checkOwner({ access }: Stream, tenant: Value, fields: FieldValues): void {
  const field = tieOf(access)?.column;
  if (field && fields[field.index] === tenant) return;
  throw new Error(`this token may write only events whose ${field?.name} is ${show(tenant)}`);
}

function tooDeep({ limits }: Stream): string {
  return `the event nests deeper than ${theLimit(limits, "eventDepth")}`;
}
