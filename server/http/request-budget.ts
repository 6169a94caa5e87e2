import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { Budget } from "../../layers/budget/budget.js";
import { clientOf } from "../auth/authenticator.js";
import type { Service } from "../service/service.js";

declare module "fastify" {
  interface FastifyRequest {
    /** Of a GraphQL request, once its body has been read. */
    budget: Budget | undefined;
  }
}

/** A request's text takes about so many times its length once it is parsed. */
const PARSED_SIZE = 20;

/** A shorter answer fits into the buffers of the network. */
const LARGE_ANSWER = 1_000_000;

/** Returns the function that opens a request's budget. That lasts until the answer has gone out, or the client left. */
export function budgetRequests(
  scope: FastifyInstance,
  { pipeline, gate }: Service,
): (request: FastifyRequest, reply: FastifyReply) => Budget {
  const { queryBytes } = pipeline.context.model.limits;
  scope.decorateRequest("budget");
  // An answer that is not read stays in memory, so it is dropped when the time is up or the node needs the room.
  scope.addHook("onSend", ({ budget }, reply, payload, done) => {
    if (budget && !budget.isStopped && typeof payload === "string" && payload.length > LARGE_ANSWER) {
      budget.giveBack(budget.spent.bytes);
      budget.hold(payload.length);
      budget.signal.addEventListener("abort", () => reply.raw.destroy());
    }
    done();
  });

  return (request, { raw: response }) => {
    const budget = pipeline.workload.open(clientOf(request.session, gate.addressOf(request.raw)));
    const { socket } = request.raw;
    const stop = (): void => {
      socket.off("close", stop);
      budget.stop();
    };
    request.budget = budget;
    response.once("close", stop);
    // A response that waits behind another on its connection is not told when that closes.
    if (!response.socket) socket.setMaxListeners(0).once("close", stop);
    if (socket.destroyed) stop();
    // Only events make a body longer, and they have limits of their own.
    else budget.hold(PARSED_SIZE * Math.min(request.bodyText?.length ?? request.url.length, queryBytes));
    return budget;
  };
}
