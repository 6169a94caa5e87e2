import { getOperationAST, type ExecutionArgs } from "graphql";
import { listeningTracer, traced } from "../../runtime/tracing.js";

/** For an operation that is no HTTP request of its own. A subscription's span covers its start. */
export function tracedOperation<Result>(args: ExecutionArgs, run: () => Promise<Result>): Promise<Result> {
  const operation = listeningTracer() && getOperationAST(args.document, args.operationName);
  if (!operation) return run();
  const attributes = { "graphql.operation.type": operation.operation, "graphql.operation.name": operation.name?.value };
  return traced(`graphql ${operation.operation}`, attributes, run);
}
