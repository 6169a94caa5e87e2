import type { Stream } from "../../model/definitions/model.js";
import { VersionRule, type RecordState } from "../../model/events/versions.js";
import { readEntry } from "../records/changes.js";
import type { Mark, Master, StoredEvent } from "../store/port.js";

/** For each id, the event that counts for it: in a mutable stream its present version, unless that is deleted. */
export async function presentVersions(
  master: Master,
  stream: Stream,
  ids: readonly string[],
  until: Mark,
): Promise<(StoredEvent | undefined)[]> {
  if (!stream.mutable) return master.get(stream.name, ids, until);
  return (await master.versions(stream.name, ids, until)).map((versions) => presentAmong(stream, versions));
}

export function presentAmong(stream: Stream, versions: readonly StoredEvent[]): StoredEvent | undefined {
  const rule = new VersionRule(stream);
  let state: RecordState<StoredEvent> | undefined;
  for (const stored of versions) state = rule.after(state, readEntry(stream, stored), () => stored) ?? state;
  return state?.counted;
}
