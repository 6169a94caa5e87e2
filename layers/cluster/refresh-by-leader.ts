import { spendingAs, type LayerContext } from "../context/context.js";
import type { Generation } from "../seam/generation.js";
import type { GenerationId, Mark } from "../store/port.js";
import type { Leases } from "./leases.js";
import { requestRefresh } from "./refresh-requests.js";

/**
 * Has another node refresh, and resolves with a generation that covers all that this node has acknowledged. The
 * leader's replica may lag behind that. Then its cut is short, and it is asked again.
 */
export async function refreshByLeader(
  context: LayerContext,
  leases: Leases,
  first: { full: boolean; signal: AbortSignal },
  untilServed: (id: GenerationId) => Promise<Generation>,
): Promise<Generation> {
  const { model, store } = context;
  const heads = new Map<string, Mark>();
  for (const { name } of model.streams) heads.set(name, await store.master.head(name));
  for (let request = first; ; request = { ...request, full: false }) {
    const generation = await untilServed(await requestRefresh(spendingAs(context, "control"), leases, request));
    const reached = generation.lanes.map(({ stream, cut }) => {
      const head = heads.get(stream);
      return head ? store.master.reached(stream, cut, head) : Promise.resolve(true);
    });
    if ((await Promise.all(reached)).every(Boolean)) return generation;
  }
}
