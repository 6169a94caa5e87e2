import { fingerprintOf } from "../../model/definitions/fingerprint.js";
import type { Stream } from "../../model/definitions/model.js";
import { badInput } from "../../runtime/errors.js";
import type { LayerContext } from "../context/context.js";
import { hasDroppedText } from "../seam/generation.js";
import { MANIFEST, type Manifest } from "../seam/manifest.js";

/** The manifest lists them twice, and is one document. */
const MOST_LISTED = 20_000;

/**
 * Removes events from the master, and has the archive and the views rebuilt without them.
 *
 * The manifest is marked first, so that after a crash the batch worker finishes the job by itself. It is marked again
 * afterwards, since a refresh that began in between may have read the events.
 */
export async function erase(
  { store, log }: LayerContext,
  stream: Stream,
  ids: readonly string[],
  rebuild: () => Promise<void>,
): Promise<number> {
  const mark = () => MANIFEST.update(store, (manifest) => marked(manifest, stream, ids));
  await store.master.erase(stream.name, []); // A stream that is only read refuses before anything is marked.
  await mark();
  const erased = await store.master.erase(stream.name, ids);
  await mark();
  await rebuild();
  log.info({ stream: stream.name, erased }, "Erased events");
  return erased;
}

/** An archive that is a record cannot be made again from the master, so its refresh must be told what to leave out. */
function marked(manifest: Manifest, { name, keepRaw }: Stream, ids: readonly string[]): Manifest {
  const erasure = manifest.erasures + 1;
  const isRecord = keepRaw !== undefined || hasDroppedText(manifest.live.streams[name]);
  if (isRecord && ids.length > MOST_LISTED)
    throw badInput(`${name} has keepRaw, so erase up to ${MOST_LISTED} ids at a time.`);
  const entry = { erasure, stream: name, ids: isRecord ? ids.map(fingerprintOf) : undefined };
  return { ...manifest, erasures: erasure, erased: [...(manifest.erased ?? []), entry] };
}
