import type { Stream } from "../../model/definitions/model.js";
import { VersionRule, type RecordState } from "../../model/events/versions.js";
import { readEntry, recordsOf } from "../records/changes.js";
import { MANIFEST } from "../seam/manifest.js";
import { hasText, NO_TEXT, type Mark, type Store, type StoredEvent } from "../store/port.js";

/**
 * For each id, the event that counts for it: in a mutable stream its present version, unless that is deleted. It reads
 * all versions of the id, and so does every lookup by id and every deletion.
 */
export async function presentVersions(
  store: Store,
  stream: Stream,
  ids: readonly string[],
  until?: Mark,
): Promise<(StoredEvent | undefined)[]> {
  const logs = await store.master.versions(stream.name, ids, until);
  if (!stream.mutable) return logs.map((log) => log.at(-1));
  const textless = logs.flatMap((log) => log.find((stored) => !hasText(stored))?.id ?? []);
  const atCut = textless.length > 0 ? await statesAtCut(store, stream, textless) : undefined;
  return logs.map((log) => {
    const fromText = stateAfter(stream, log.filter(hasText));
    const known = log[0] && atCut?.get(log[0].id);
    // Text is dropped oldest first, so the rest of the log has the present version unless it came too late to count.
    const isDecided = !known || (fromText && (fromText.version ?? 0) >= (known.version ?? fromText.version ?? 0));
    return (isDecided ? fromText : stateAfter(stream, log.filter(hasText), known))?.counted;
  });
}

export function stateAfter(
  stream: Stream,
  log: readonly StoredEvent[],
  start?: RecordState<StoredEvent>,
): RecordState<StoredEvent> | undefined {
  const rule = new VersionRule(stream);
  return log.reduce((state, stored) => rule.after(state, readEntry(stream, stored), () => stored) ?? state, start);
}

/** What the record index knows of records whose text may be gone. */
async function statesAtCut(
  store: Store,
  stream: Stream,
  ids: readonly string[],
): Promise<Map<string, RecordState<StoredEvent>>> {
  const { live } = (await MANIFEST.read(store)).document;
  const records = recordsOf(store, stream, live.streams[stream.name]);
  const found = await records?.index.lookUp(ids.map((id) => JSON.stringify(id)));
  const states = new Map<string, RecordState<StoredEvent>>();
  for (const [place, id] of ids.entries()) {
    const state = records?.layout.parse(found?.[place]);
    if (state) states.set(id, { version: state.version, counted: state.counted && { id, json: NO_TEXT } });
  }
  return states;
}
