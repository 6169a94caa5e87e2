import { z } from "zod";
import type { Control, Version } from "../../layers/store/port.js";
import type { ServiceName } from "../../model/definitions/source-settings.js";
import { badInput, checkFormat } from "../../runtime/errors.js";
import { keysOf } from "./source.js";

const FORMAT = 1;

/** Milliseconds since 1970, as far as a date reaches. */
const time = z.number().min(-8.64e15).max(8.64e15);
const count = z.int().nonnegative();

const stateShape = z.object({
  connected: z.boolean(),
  /** Every message from before this time is durable, or lies in a gap that has been counted. */
  cursor: time.nullable(),
  accepted: count,
  duplicates: count,
  skipped: count,
  rejected: count,
  gaps: count,
  lastGap: z.object({ from: time, to: time }).nullable(),
  lastError: z.object({ at: time, message: z.string().max(1000) }).nullable(),
  savedAt: time.nullable(),
});

/** What is known of one source of one stream, over all its runs. */
export type SourceState = Readonly<z.infer<typeof stateShape>>;

export const NEVER_FOLLOWED: SourceState = {
  connected: false,
  cursor: null,
  accepted: 0,
  duplicates: 0,
  skipped: 0,
  rejected: 0,
  gaps: 0,
  lastGap: null,
  lastError: null,
  savedAt: null,
};

/** Where a state is kept: one document of `Control`, with the same promises. */
export interface StateSlot {
  read(): ReturnType<Control["read"]>;
  swap(json: string, expected: Version | undefined): Promise<boolean>;
}

export function slotIn(control: Control, stream: string, service: ServiceName): StateSlot {
  const id = `source:${stream}:${service}`;
  return { read: () => control.read(id), swap: (json, expected) => control.swap(id, json, expected) };
}

export function encodeState(state: SourceState): string {
  return JSON.stringify({ format: FORMAT, kind: "source", ...state });
}

/** Checked in full, since `follow --url` sends states from outside. */
export function decodeState(json: string): SourceState {
  const document = keysOf(json);
  if (typeof document.format === "number") checkFormat("A source's state", document.format, FORMAT);
  const state = stateShape.safeParse(document);
  if (state.success) return state.data;
  const keys = state.error.issues.map(({ path }) => path.join(".")).join(", ");
  throw badInput(`A source's state is not as Brackish writes it, at: ${keys}.`);
}
