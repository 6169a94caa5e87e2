import { tieOf } from "../../model/definitions/access.js";
import type { FieldValues, Stream } from "../../model/definitions/model.js";
import { readStored } from "../../model/events/set-aside.js";
import type { Value } from "../../model/values/value.js";
import { show } from "../../runtime/errors.js";
import { hasText, type StoredEvent } from "../store/port.js";

/** With ids in common, a tenant could block or replace another's events, and learn of them. */
export function idPrefixOf(tenant: Value): string {
  return `${encodeURIComponent(tenant)}:`;
}

export function checkIdPrefix(id: string, tenant: Value): void {
  if (id.startsWith(idPrefixOf(tenant))) return;
  throw new Error(
    `the id ${show(id)} must begin with ${show(idPrefixOf(tenant))}, so that it cannot be another tenant's`,
  );
}

export function checkOwner({ access }: Stream, tenant: Value, fields: FieldValues): void {
  const field = tieOf(access)?.column;
  if (field && fields[field.index] === tenant) return;
  throw new Error(`this token may write only events whose ${field?.name} is ${show(tenant)}`);
}

/** An event that is set aside is no tenant's, and nor is a document that holds the events of several. */
export function belongsTo(stream: Stream, stored: StoredEvent, tenant: Value): boolean {
  const field = tieOf(stream.access)?.column;
  const events = hasText(stored) ? readStored(stream, stored) : [];
  return (
    events.length > 0 && events.every(({ fields, setAside }) => field && !setAside && fields[field.index] === tenant)
  );
}
