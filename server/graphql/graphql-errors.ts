import { GraphQLError, type GraphQLFormattedError } from "graphql";
import type { Logger } from "pino";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { Caller } from "../../resolvers/caller.js";
import { BrackishError, RetryLater, type ErrorCode } from "../../runtime/errors.js";

/** The full messages of these can have paths, addresses, and the counts or values of any tenant's events. */
const PLAIN_MESSAGES: ReadonlyMap<unknown, string> = new Map<ErrorCode, string>([
  ["STORE_REFUSED", "The store refuses the request. An admin finds the cause in the status or the log."],
  ["STORE_UNAVAILABLE", "The store is not available. It is safe to try again."],
  ["VIEW_BUILDING", "This is new or has changed, and answers once a refresh has built it."],
  ["VIEW_INCOMPLETE", "A stored part of the view is missing. Try again; if it stays so, an admin must refresh."],
  ["WAIT_TIMED_OUT", "The events are stored, but queries do not see them yet."],
]);

/** Keeps the causes inside the service for admins. */
export function shownTo(caller: Caller, error: GraphQLFormattedError): GraphQLFormattedError {
  const code = error.extensions?.code;
  const message = PLAIN_MESSAGES.get(code);
  return message === undefined || caller.has("admin") ? error : { ...error, message, extensions: { code } };
}

/** Gives an error as the caller is to see it. */
export function wordedFor(pipeline: Pipeline, caller: Caller): (error: GraphQLError) => GraphQLFormattedError {
  return (error) => shownTo(caller, formatError(pipeline, error.toJSON(), error));
}

/** Gives an error its stable code, alike over HTTP and WebSocket, and logs those that are no fault of the client's. */
export function formatError(
  pipeline: Pipeline,
  formatted: GraphQLFormattedError,
  error: unknown,
): GraphQLFormattedError {
  let cause = error;
  while (cause instanceof GraphQLError && cause.originalError) cause = cause.originalError;
  if (cause instanceof BrackishError && cause.code === "VIEW_BUILDING") {
    const progress = progressOf(pipeline);
    return { ...formatted, message: `${formatted.message} ${progress}`, extensions: { code: cause.code, progress } };
  }
  if (cause instanceof BrackishError && cause.code === "VIEW_TOO_LARGE") pipeline.health.noteProblem(cause.message);
  if (cause instanceof RetryLater) return { ...formatted, extensions: { code: cause.code, retryAfter: cause.seconds } };
  if (cause instanceof BrackishError) return { ...formatted, extensions: { code: cause.code } };
  if (cause instanceof GraphQLError && !formatted.path) {
    return { ...formatted, extensions: { code: formatted.extensions?.code ?? "BAD_USER_INPUT" } };
  }
  return {
    ...formatted,
    message: reportUnexpected(pipeline.context.log, cause),
    extensions: { code: "INTERNAL_SERVER_ERROR" },
  };
}

function progressOf({ health: { batchReport: report } }: Pipeline): string {
  if (!report) return "No batch worker is running.";
  if (report.refreshProgress) return `The refresh is ${report.refreshProgress}.`;
  return report.refreshFailure ?? "The refresh has not begun.";
}

/** Logs the error with its stack, and returns what the client is told. Nobody has vetted its own words for secrets. */
export function reportUnexpected(log: Logger, error: unknown): string {
  log.error({ err: error }, "A request failed");
  return "The service failed, and its log has the cause. It is safe to try again.";
}
