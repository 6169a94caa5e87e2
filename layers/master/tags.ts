import { randomBytes } from "node:crypto";
import type { FieldValues, Mutability } from "../../model/definitions/model.js";

const PROCESS = randomBytes(8).toString("base64url");
let issued = 0;

/** A tag that no other event has, so that the master stores its event whatever came before. */
export function uniqueTag(): string {
  return `${PROCESS}.${(issued++).toString(36)}`;
}

/** A numbered version is stored once. One without a number is new each time, unless a `retryKey` says otherwise. */
export function versionTag({ version }: Mutability, fields: FieldValues, retryKey: string | undefined): string {
  if (!version) return retryKey ?? uniqueTag();
  const number = fields[version.index];
  if (typeof number === "number") return `${version.name}=${number}`;
  throw new Error(`field ${version.name}: no value, and every version of a record needs one`);
}
