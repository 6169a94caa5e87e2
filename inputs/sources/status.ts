import type { LayerContext } from "../../layers/context/context.js";
import { streamNamed } from "../../model/definitions/model.js";
import { SERVICES, type ServiceName } from "../../model/definitions/source-settings.js";
import { reasonOf } from "../../runtime/errors.js";
import { SAVE_EVERY_MS } from "./journal.js";
import { decodeState, NEVER_FOLLOWED, slotIn, type SourceState } from "./state.js";

/** A follower that was killed cannot say so. One that has missed three saves is taken for gone. */
const GONE_AFTER_MS = 3 * SAVE_EVERY_MS;

export interface SourceStatus extends SourceState {
  readonly service: ServiceName;
}

/** The stream's sources as any node sees them: those in its config, and those that `follow` has fed it from. */
export async function readSourceStatuses(
  { model, store, clock }: LayerContext,
  stream: string,
): Promise<SourceStatus[]> {
  const { sources } = streamNamed(model, stream);
  const statuses = await Promise.all(
    SERVICES.map(async (service) => {
      const found = await slotIn(store.control, stream, service).read();
      if (found) return [{ service, ...stateAt(clock.now(), found.json) }];
      return sources?.[service] ? [{ service, ...NEVER_FOLLOWED }] : [];
    }),
  );
  return statuses.flat();
}

/** A state that cannot be read is that source's error, and does not cost the rest of the status. */
function stateAt(now: number, json: string): SourceState {
  try {
    const state = decodeState(json);
    return { ...state, connected: state.connected && now - (state.savedAt ?? 0) < GONE_AFTER_MS };
  } catch (error) {
    return { ...NEVER_FOLLOWED, lastError: { at: now, message: reasonOf(error) } };
  }
}
