/**
 * Whoever finds a damaged document notes it in the manifest, where the node that refreshes sees it. The note holds for
 * as long as the live generation reads that partition, so nobody has to take it away.
 */
import type { Store } from "../store/port.js";
import { Damage } from "./documents.js";
import { partitionsOf } from "./generation.js";
import { MANIFEST, type Manifest } from "./manifest.js";

/** What is wrong with the live generation, if anything is known to be. */
export function damageIn({ live, damage }: Manifest): Manifest["damage"] {
  if (!damage) return undefined;
  const { generation, name } = damage.partition;
  const isListed = partitionsOf(live).some((each) => each.generation === generation && each.name === name);
  return generation === live.id || isListed ? damage : undefined;
}

/** Notes the error if it is damage to the live generation, and says whether it is. It never fails. */
export async function noteDamage(store: Store, error: unknown): Promise<boolean> {
  if (!(error instanceof Damage)) return false;
  const damage = { partition: error.partition, problem: error.message };
  const note = (manifest: Manifest): Manifest | undefined =>
    !damageIn(manifest) && damageIn({ ...manifest, damage }) ? { ...manifest, damage } : undefined;
  // If the store fails, the next reader of the document notes it.
  return MANIFEST.update(store, note).then(
    (manifest) => damageIn({ ...manifest, damage }) !== undefined,
    () => false,
  );
}

/** For `catch`: notes damage, and throws the error on. */
export function notingDamage(store: Store): (error: unknown) => Promise<never> {
  return async (error) => {
    await noteDamage(store, error);
    throw error;
  };
}
