import { sleep } from "../../runtime/notifier.js";
import { partitionsOf } from "../seam/generation.js";
import { MANIFEST } from "../seam/manifest.js";
import type { BatchContext } from "./build-views.js";

/** What requests and subscribers get to let go of the last generation that counted the events. */
const GRACE_MS = 1000;

/**
 * The last step of an erasure: once a generation without the events is live, removes what the earlier ones have left.
 * The manifest says when that is done, so that the next start finishes it after a crash. Safe to repeat.
 */
export async function purgeErased({ store, archive, clock }: BatchContext, signal: AbortSignal): Promise<void> {
  const { live, purged = 0 } = (await MANIFEST.read(store)).document;
  if (purged >= live.erasures) return;
  await sleep(clock, GRACE_MS, signal);
  await archive.prune(live, live.id);
  await store.expire({ through: live.id, except: live.id, keep: partitionsOf(live) }, 0);
  await MANIFEST.update(store, (manifest) => ({
    ...manifest,
    purged: Math.max(manifest.purged ?? 0, live.erasures),
    erased: manifest.erased?.filter(({ erasure }) => erasure > live.erasures),
  }));
}
