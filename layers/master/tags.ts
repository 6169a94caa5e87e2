import { randomBytes, randomUUID } from "node:crypto";
import type { FieldValues, Mutability, Stream } from "../../model/definitions/model.js";
import type { LayerContext } from "../context/context.js";
import { MANIFEST } from "../seam/manifest.js";

const PROCESS = randomBytes(8).toString("base64url");
let issued = 0;

/** A tag that no other event has, so that the master stores its event whatever came before. */
export function uniqueTag(): string {
  return `${PROCESS}.${(issued++).toString(36)}`;
}

let moment = { now: NaN, digits: "" };

/** A UUID of version 7, which begins with the time. In random order, each id would dirty another page of an index. */
export function newId(): string {
  const now = Date.now();
  if (now !== moment.now) {
    const hex = now.toString(16).padStart(12, "0");
    moment = { now, digits: `${hex.slice(0, 8)}-${hex.slice(8)}-7` };
  }
  return moment.digits + randomUUID().slice(15);
}

/**
 * A numbered version is stored once. One without a number is new each time, unless a `retryKey` says otherwise.
 *
 * The tag says how the number was read. After a change of the field, the same number may be another version's.
 */
export function versionTag(
  mutable: Mutability,
  fields: FieldValues,
  retryKey: string | undefined,
  isPlain = false,
): string {
  const { version } = mutable;
  if (!version) return retryKey ?? uniqueTag();
  const number = fields[version.index];
  if (typeof number === "number") return tagOfVersion(mutable, number, isPlain);
  throw new Error(`field ${version.name}: no value, and every version of a record needs one`);
}

export function tagOfVersion({ version, versionReading }: Mutability, number: number, isPlain: boolean): string {
  return isPlain ? `${version?.name}=${number}` : `${versionReading}-${number}`;
}

/**
 * Release 0.2.0 tagged a version with just its field's name and number. A stream that it stored goes on like that for as
 * long as the field is read in the same way, so that a version which is sent again is still a duplicate. The first
 * start on such a store notes those readings in the manifest. Returns the streams that have them now.
 */
export async function settlePlainTags({ store, model }: LayerContext): Promise<string[]> {
  const versioned = model.streams.filter(({ mutable, attach }) => mutable?.version && !attach);
  if (versioned.length === 0) return [];
  const { plainTags } = await MANIFEST.update(store, (manifest) => {
    if (manifest.plainTags) return undefined;
    const unchanged = versioned.filter(
      ({ name, mutable }) => manifest.live.streams[name]?.records?.mutability === mutable?.identity,
    );
    return { ...manifest, plainTags: unchanged.map(readingOf) };
  });
  return versioned.filter((stream) => plainTags?.includes(readingOf(stream))).map(({ name }) => name);
}

function readingOf({ name, mutable }: Stream): string {
  return `${name} ${mutable?.versionReading}`;
}
