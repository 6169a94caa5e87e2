/** Registered, since a config may have been given another copy of this module than the service has. */
const DELETED_ID = Symbol.for("brackish.deletion");

export interface Deletion {
  readonly [DELETED_ID]: string | number;
}

/** For `unpack` in a mutable stream to return among its events: deletes the record with this id. */
export function deletion(id: string | number): Deletion {
  return { [DELETED_ID]: id };
}

export function isDeletion(event: unknown): event is Deletion {
  return typeof event === "object" && event !== null && DELETED_ID in event;
}

export function deletedIdOf(event: Deletion): unknown {
  return event[DELETED_ID];
}
