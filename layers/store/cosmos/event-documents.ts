import { createHash } from "node:crypto";
import { isObject } from "../../../model/values/path.js";
import { checkFormat } from "../../../runtime/errors.js";
import type { StoredEvent } from "../port.js";
import { textWithout } from "./items.js";

const FORMAT = 1;

type Stored = Readonly<Record<string, unknown>> & { readonly id: string };

/** An event in Brackish's own master. It is kept as text, which no limit on nesting or on numbers can alter. */
export interface EventDocument {
  readonly id: string;
  readonly format: number;
  /** Only where it differs from `id`. */
  readonly eventId?: string;
  readonly json: string;
}

/** Cosmos DB refuses or garbles ids with `/`, `\`, `?` and `#`, and long ones. A plain id has no colon. */
export function documentIdOf(eventId: string): string {
  return /^[\w-]{1,200}$/.test(eventId) ? eventId : `sha256:${createHash("sha256").update(eventId).digest("hex")}`;
}

export function toDocument({ id: eventId, json }: StoredEvent): EventDocument {
  const id = documentIdOf(eventId);
  return { id, format: FORMAT, ...(id !== eventId && { eventId }), json };
}

/** A document that someone else put into the master is an event as it stands. */
export function fromOwnDocument(document: Stored): StoredEvent {
  const { id, format, eventId, json } = document;
  if (typeof format !== "number") return { id, json: textOf(document) };
  checkFormat("An event in the master", format, FORMAT);
  return { id: typeof eventId === "string" ? eventId : id, json: typeof json === "string" ? json : textOf(document) };
}

/** An id is unique only under one value of the partition key, so it takes both to name a document. */
export function fromAttachedDocument(document: Stored, partitionKeyPaths: readonly string[]): StoredEvent {
  const key = JSON.stringify([document.id, ...partitionKeyPaths.map((path) => orNone(valueAt(document, path)))]);
  return { id: document.id, key, json: textOf(document) };
}

/** Cosmos DB keeps a missing key apart from a null one. */
function orNone(value: unknown): unknown[] {
  return value === undefined ? [] : [value];
}

/** Follows a path like `/user/id` or `/"user name"`. */
function valueAt(document: Stored, path: string): unknown {
  const steps = [...path.matchAll(/\/(?:"([^"]*)"|'([^']*)'|([^/]*))/g)].map((match) => match.slice(1).join(""));
  return steps.reduce<unknown>((value, step) => (isObject(value) ? value[step] : undefined), document);
}

/** `_ts` stays, since it can serve as an event's time. */
const BOOKKEEPING = new Set(["_rid", "_self", "_etag", "_attachments", "_lsn"]);

function textOf(document: Stored): string {
  return textWithout(BOOKKEEPING, document);
}
