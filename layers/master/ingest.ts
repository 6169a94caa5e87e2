import { theLimit } from "../../model/definitions/limits.js";
import type { Stream } from "../../model/definitions/model.js";
import { titleOf } from "../../model/definitions/steps.js";
import { deletedIdOf, isDeletion } from "../../model/events/deletion.js";
import { fanOutOf } from "../../model/events/elements.js";
import { readFields, readId, toId } from "../../model/events/fields.js";
import { unpacked } from "../../model/events/set-aside.js";
import { isObject } from "../../model/values/path.js";
import type { Value } from "../../model/values/value.js";
import { badInput, reasonOf, show } from "../../runtime/errors.js";
import { watched } from "../../runtime/watchdog.js";
import type { LayerContext } from "../context/context.js";
import type { Master, NewEvent } from "../store/port.js";
import { quoteLargeIntegers } from "../../model/values/large-integers.js";
import { nestsDeeperThan, Outline } from "./outline.js";
import type { KnownRecords } from "./present-versions.js";
import { keyWithin, RecordKeys } from "./record-keys.js";
import { newId, uniqueTag, versionTag } from "./tags.js";
import { checkIdPrefix, checkOwner, idPrefixOf, takenByOthers } from "./tenancy.js";

/** Records per write to the master. Other work runs between writes. */
const SLICE_SIZE = 2000;

/** A record as it arrives: as JSON text, already parsed, or known to be unreadable. */
export type Incoming = ({ readonly json: string } | { readonly value: unknown } | { readonly problem: string }) & {
  /** The text was made of a value here, and so has no digits that parsing would lose. */
  readonly isWritten?: boolean;
  /** Stands in for the id of the record's event. With neither, the event is new each time that it comes. */
  readonly key?: string;
  /** Stand in for the ids of the events that the record unpacks to, where `key` and their places would not do. */
  readonly eventKeys?: readonly string[];
  /** In a mutable stream without `version`: a record that comes again with this is no new version. */
  readonly retryKey?: string;
};

type Taken = Exclude<Incoming, { value: unknown }>;

type Keys = Pick<Incoming, "key" | "retryKey">;

/** JSON text, and what it parses to. */
interface Parsed {
  readonly value: unknown;
  readonly json: string;
  readonly outline?: Outline;
}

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
  /** Events that are new, and now durable. In a mutable stream: versions and deletions, also those that came too late to count. */
  accepted: number;
  /** Events whose ids were there already. In a mutable stream: with the same version. */
  duplicates: number;
  /** Records that hold no event. */
  skipped: number;
  readonly rejected: Rejection[];
  /** The duplicates that differ from the stored events, if there are any. Only an import asks for them. */
  readonly differing?: readonly Differing[];
}

/** Who writes, and how. */
export interface Writer {
  /** It may write only the events that have this value in the stream's tied field. */
  readonly tenant?: Value;
  readonly hasPlainTags?: boolean;
  /** Picks the ids whose records it may not change. */
  readonly barredAmong?: (ids: readonly string[]) => Promise<ReadonlySet<string>>;
}

export function writerOf(
  { store, plainTags }: LayerContext,
  stream: Stream,
  tenant?: Value,
  known?: KnownRecords,
): Writer {
  const writer = { tenant, hasPlainTags: plainTags?.includes(stream.name) };
  if (tenant === undefined || !stream.mutable) return writer;
  return { ...writer, barredAmong: (ids) => takenByOthers(store, stream, ids, known, tenant) };
}

/** The one write path. Checks each record on its own, so that a bad one costs no good one. */
export async function ingest(
  master: Pick<Master, "append">,
  stream: Stream,
  incoming: readonly Incoming[],
  writer: Writer = {},
): Promise<IngestResult> {
  const records = incoming.map(taken);
  const result: IngestResult = { accepted: 0, duplicates: 0, skipped: 0, rejected: [] };
  let writing = Promise.resolve();
  for (let start = 0; start < records.length; start += SLICE_SIZE) {
    const checked: { index: number; event: NewEvent }[] = [];
    for (const [offset, record] of records.slice(start, start + SLICE_SIZE).entries()) {
      const outcomes = eventsIn(stream, record, writer);
      if (outcomes.length === 0) result.skipped++;
      for (const outcome of outcomes) {
        if (typeof outcome === "string") result.rejected.push({ index: start + offset, reason: outcome });
        else checked.push({ index: start + offset, event: outcome });
      }
    }
    // A slice is checked while the last is written, but written only after it, so that an id's versions keep their order.
    await writing;
    const barred = writer.barredAmong && (await writer.barredAmong(checked.map(({ event }) => event.id)));
    const events: NewEvent[] = [];
    for (const { index, event } of checked) {
      if (!barred?.has(event.id)) events.push(event);
      else result.rejected.push({ index, reason: `the record ${show(event.id)} is not this tenant's` });
    }
    writing = master.append(stream.name, events).then((accepted) => {
      result.accepted += accepted;
      result.duplicates += events.length - accepted;
    });
  }
  await writing;
  result.rejected.sort((a, b) => a.index - b.index);
  return result;
}

/** Makes a request safe to repeat under the same key, where the ids and versions of its events do not. */
export function repeatable(
  stream: Stream,
  records: readonly Incoming[],
  idempotencyKey: string | null | undefined,
): readonly Incoming[] {
  const isRepeatable = stream.mutable ? stream.mutable.version : stream.readId;
  if (isRepeatable || idempotencyKey === undefined || idempotencyKey === null) return records;
  if (idempotencyKey === "") {
    throw badInput("The idempotency key is empty. Give each request its own, or none.");
  }
  const keys = new RecordKeys(idempotencyKey);
  return records.map((record) => {
    if ("problem" in record || record.key !== undefined) return record;
    if ("value" in record && nestsDeeperThan(stream.limits.eventDepth, record.value))
      return { problem: tooDeep(stream) };
    const key = "json" in record ? keys.nextForText(record.json) : keys.next(record.value);
    return stream.mutable ? { ...record, retryKey: key } : { ...record, key };
  });
}

/** A value's text as it is now, since its owner may go on using the object while earlier records are being written. */
export function taken(record: Incoming): Taken {
  if (!("value" in record)) return record;
  const { value, ...keys } = record;
  try {
    return { ...keys, json: JSON.stringify(value ?? null), isWritten: true };
  } catch (error) {
    return { problem: reasonOf(error) };
  }
}

/** For each event in the record, the event as it will be stored, or the reason why it will not be. */
function eventsIn(stream: Stream, record: Taken, writer: Writer): (NewEvent | string)[] {
  try {
    const parsed = outlined(stream, parse(record));
    const events = eventsOf(stream, parsed.value);
    return events.map((event, index) => {
      try {
        const key = record.eventKeys?.[index] ?? (record.key && keyWithin(record.key, index));
        const keys = { key, retryKey: record.retryKey && keyWithin(record.retryKey, index) };
        if (isDeletion(event)) return checkDeletion(stream, writer.tenant, keys, toId(deletedIdOf(event)));
        // Later layers see only the stored text, so that is what gets checked.
        return check(stream, writer, keys, event === parsed.value ? parsed : outlined(stream, roundTrip(event)));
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

function eventsOf({ unpack, mutable }: Stream, record: unknown): readonly unknown[] {
  if (!unpack) return [record];
  return unpacked(watched(unpack, record, mutable && { mutable: true }));
}

function parse(record: Taken): Parsed {
  if ("problem" in record) throw new Error(record.problem);
  const parsed = record.isWritten ? parseWritten(record.json) : parseText(record.json);
  if (!isObject(parsed.value)) throw new Error(`expected a JSON object, found ${show(parsed.value)}`);
  return parsed;
}

function parseText(text: string): Parsed {
  const json = quoteLargeIntegers(text);
  try {
    return { value: JSON.parse(json), json };
  } catch (error) {
    throw new Error(`not valid JSON: ${reasonOf(error)}`, { cause: error });
  }
}

function roundTrip(value: unknown): Parsed {
  return parseWritten(JSON.stringify(value ?? null));
}

function parseWritten(json: string): Parsed {
  return { value: JSON.parse(json), json };
}

/** `unpack` and an id function run at ingest alone, so what they alter is not what later layers would read. */
function outlined({ unpack, readId, idPath, limits }: Stream, parsed: Parsed): Parsed {
  if (!unpack && (!readId || idPath)) return parsed;
  return { value: parsed.value, json: parsed.json, outline: new Outline(parsed.value, limits.eventDepth) };
}

function check(
  stream: Stream,
  { tenant, hasPlainTags }: Writer,
  { key, retryKey }: Keys,
  { value: event, json, outline }: Parsed,
): NewEvent {
  const { limits } = stream;
  if (!isObject(event)) throw new Error(`expected a JSON object, found ${show(event)}`);
  const bytes = Buffer.byteLength(json);
  if (bytes > limits.eventBytes)
    throw new Error(`the event has ${bytes} bytes, over ${theLimit(limits, "eventBytes")}`);
  if (nestsDeeperThan(limits.eventDepth, event)) throw new Error(tooDeep(stream));
  const id = key ?? (stream.readId ? readId(stream, event) : newId());
  const isAsStored = outline?.stillFits() ?? true;
  const fields = readFields(stream, event);
  const flooded = stream.views.find((view) => fanOutOf(view, fields) > limits.rowsPerEvent);
  if (flooded)
    throw new Error(`its lists make more rows of ${titleOf(flooded)} than ${theLimit(limits, "rowsPerEvent")}`);
  const tag = stream.mutable && versionTag(stream.mutable, fields, retryKey, hasPlainTags);
  const reading = isAsStored ? { stream, fields } : undefined;
  if (tenant === undefined) return { id, json, tag, reading };

  checkOwner(stream, tenant, fields);
  if (key !== undefined || !stream.readId) return { id: idPrefixOf(tenant) + id, json, tag, reading };
  checkIdPrefix(id, tenant);
  return { id, json, tag, reading };
}

function checkDeletion(stream: Stream, tenant: Value | undefined, { retryKey }: Keys, id: string): NewEvent {
  if (!stream.mutable) throw new Error("unpack gave a deletion, which only a mutable stream takes");
  if (tenant !== undefined) checkIdPrefix(id, tenant);
  return { id, json: "{}", gone: "deleted", tag: retryKey ?? uniqueTag() };
}

function tooDeep({ limits }: Stream): string {
  return `the event nests deeper than ${theLimit(limits, "eventDepth")}`;
}
