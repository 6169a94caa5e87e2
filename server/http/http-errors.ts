import type { FastifyInstance, FastifyReply } from "fastify";
import { includes } from "../../layers/cluster/duties.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import { Caller } from "../../resolvers/caller.js";
import { BrackishError, codeOf, reasonOf, RetryLater, type ErrorCode } from "../../runtime/errors.js";
import { reportUnexpected, shownTo } from "../graphql/graphql-errors.js";
import { bodyTooLarge } from "./body.js";

const GRAPHQL_RESPONSE = "application/graphql-response+json";

const STATUSES: Partial<Record<ErrorCode, number>> = {
  BAD_USER_INPUT: 400,
  BODY_TOO_LARGE: 413,
  FORBIDDEN: 403,
  LIMIT_EXCEEDED: 413,
  RATE_LIMITED: 429,
  STREAM_READ_ONLY: 405,
  TOO_FAR_BEHIND: 429,
  UNAUTHENTICATED: 401,
  UNKNOWN_STREAM: 404,
  UNKNOWN_VIEW: 404,
};

/** Every route fails in GraphQL's shape, so that a client needs one way to read errors. */
export function handleErrors(app: FastifyInstance, { context: { log, model }, identity: { role } }: Pipeline): void {
  const send = (reply: FastifyReply, status: number, code: string, message: string): FastifyReply =>
    reply
      .status(status)
      // Apollo Client reads the errors of a failed response only under this type.
      .type(reply.request.headers.accept?.includes(GRAPHQL_RESPONSE) ? GRAPHQL_RESPONSE : "application/json")
      .send({ errors: [shownTo(reply.request.caller ?? Caller.ANONYMOUS, { message, extensions: { code } })] });

  const routes = includes(role, "api")
    ? "There are /graphql, /graphiql, POST /ingest/<stream>, /views/<view>.csv, /backup, /healthz, /readyz and /metrics."
    : `A ${role} worker has only /healthz, /readyz and /metrics. Ask a node with --role api or all.`;
  let stopping: BrackishError | undefined;
  app.addHook("preClose", (done) => {
    stopping = new BrackishError("SHUTTING_DOWN", "The service is stopping, and has done nothing of this. Try again.");
    done();
  });
  app.addHook("onRequest", (_request, _reply, done) => done(stopping));
  app.setNotFoundHandler((_, reply) => send(reply, 404, "NOT_FOUND", `No such route. ${routes}`));
  app.setErrorHandler((thrown, _, reply) => {
    const error = codeOf(thrown) === "FST_ERR_CTP_BODY_TOO_LARGE" ? bodyTooLarge(model.limits, "bodyBytes") : thrown;
    if (error instanceof RetryLater) reply.header("retry-after", error.seconds);
    if (codeOf(error) === "UNAUTHENTICATED") reply.header("www-authenticate", "Bearer");
    if (error instanceof BrackishError) return send(reply, STATUSES[error.code] ?? 503, error.code, error.message);
    if (codeOf(error) === "FST_ERR_CTP_INVALID_MEDIA_TYPE") {
      return send(
        reply,
        415,
        "BAD_CONTENT_TYPE",
        "Set Content-Type to application/json, or to application/x-ndjson to ingest JSON Lines.",
      );
    }
    const { statusCode = 500 } = error as { statusCode?: number };
    if (statusCode < 500) return send(reply, statusCode, "BAD_REQUEST", reasonOf(error));
    return send(reply, 500, "INTERNAL_SERVER_ERROR", reportUnexpected(log, error));
  });
}
