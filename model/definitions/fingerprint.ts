import { createHash } from "node:crypto";

/** A short name for a definition, the same in every process. Stored data is used only under the one that made it. */
export function fingerprintOf(identity: unknown): string {
  return createHash("sha256").update(JSON.stringify(identity)).digest("hex").slice(0, 16);
}
