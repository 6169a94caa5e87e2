import { decodeState, encodeState, slotIn, type StateSlot } from "../inputs/sources/state.js";
import type { Version } from "../layers/store/port.js";
import { streamNamed } from "../model/definitions/model.js";
import type { ServiceName } from "../model/definitions/source-settings.js";
import type { Operation } from "../schema/declare.js";
import { sourceSignatures } from "../schema/source-types.js";
import { permit } from "./permit.js";
import type { RequestContext } from "./reading.js";

interface WhichSource {
  readonly stream: string;
  readonly service: ServiceName;
}

interface Swap extends WhichSource {
  readonly json: string;
  readonly expected?: Version | null;
}

export const sourceStateQuery: Operation<RequestContext, WhichSource> = {
  ...sourceSignatures.read,
  kind: "query",
  needs: "follow",
  resolve: (which, context) => slotOf(which, context).read(),
};

export const swapSourceStateMutation: Operation<RequestContext, Swap> = {
  ...sourceSignatures.swap,
  kind: "mutation",
  needs: "follow",
  resolve: (swap, context) =>
    slotOf(swap, context).swap(encodeState(decodeState(swap.json)), swap.expected ?? undefined),
};

function slotOf({ stream, service }: WhichSource, { reading }: RequestContext): StateSlot {
  const { model, store } = reading.pipeline.context;
  permit(reading.caller, { writeTo: streamNamed(model, stream) });
  return slotIn(store.control, stream, service);
}
