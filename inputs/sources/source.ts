import type { ServiceName } from "../../model/definitions/source-settings.js";
import { isObject } from "../../model/values/path.js";
import type { Token } from "./token.js";

/** Far above any event that the master takes. A larger message ends its connection, and so cannot fill memory. */
export const MAX_MESSAGE_BYTES = 8 * 1024 * 1024;

/** One service's protocol. Waiting, reconnecting and storing are the same for all, and are not its concern. */
export interface Source {
  readonly service: ServiceName;
  /** Whether the service sends again what came after a cursor. Then its records carry the service's own time. */
  readonly replays: boolean;
  /** A connection that yields nothing for this long is dead. */
  readonly silenceMs: number;
  readonly token?: Token;
  /**
   * One connection. It yields a heartbeat as soon as it stands, reads no faster than it is asked to, and ends by
   * throwing, also when the signal aborts. The cursor is in milliseconds since 1970. `warn` is for a lack that does not end it.
   */
  connect(cursor: number | null, signal: AbortSignal, warn: (problem: string) => void): AsyncIterable<Message>;
}

export type Message =
  /** With a time, it stands for a record that was replayed unasked. */
  | { readonly kind: "heartbeat"; readonly time?: number }
  /** Meant for another reader of the same connection. */
  | { readonly kind: "foreign" }
  | { readonly kind: "record"; readonly json: string; readonly time?: number };

export const HEARTBEAT: Message = { kind: "heartbeat" };

/** For a look inside a message. One that is no JSON object has no keys here, and goes on to be rejected by ingest. */
export function keysOf(json: string): Readonly<Record<string, unknown>> {
  try {
    const value: unknown = JSON.parse(json);
    return isObject(value) ? value : {};
  } catch {
    return {};
  }
}

/** A path under an address, which may have a path of its own, or end in this one already. */
export function endpoint(address: string, path: string): URL {
  const base = address.replace(/\/+$/, "");
  return new URL(base.endsWith(path) ? base : base + path);
}
