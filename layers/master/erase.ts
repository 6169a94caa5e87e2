import type { Stream } from "../../model/definitions/model.js";
import { sleep } from "../../runtime/notifier.js";
import type { LayerContext } from "../context/context.js";
import { partitionsOf, type Generation } from "../seam/generation.js";
import { MANIFEST } from "../seam/manifest.js";

/** What requests and subscribers get to let go of the last generation that counted the events. */
const GRACE_MS = 1000;

/**
 * Removes events from the master, and has the archive and the views rebuilt without them.
 *
 * The manifest is marked first, so that after a crash the batch worker finishes the job by itself. It is marked again
 * afterwards, since a refresh that began in between may have read the events.
 */
export async function erase(
  { store, clock, log }: LayerContext,
  stream: Stream,
  ids: readonly string[],
  rebuild: () => Promise<Generation>,
): Promise<number> {
  const mark = () => MANIFEST.update(store, (manifest) => ({ ...manifest, erasures: manifest.erasures + 1 }));
  await store.master.erase(stream.name, []); // A stream that is only read refuses before anything is marked.
  await mark();
  const erased = await store.master.erase(stream.name, ids);
  await mark();
  const rebuilt = await rebuild();
  await sleep(clock, GRACE_MS, new AbortController().signal);
  await store.expire({ through: rebuilt.id, except: rebuilt.id, keep: partitionsOf(rebuilt) }, 0);
  log.info({ stream: stream.name, erased }, "Erased events");
  return erased;
}
