import { HeaderMap, type ApolloServerPlugin, type GraphQLRequestListener } from "@apollo/server";
import { Kind, OperationTypeNode, type DocumentNode } from "graphql";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { RequestContext } from "../../resolvers/reading.js";
import { BrackishError } from "../../runtime/errors.js";
import type { Gate } from "../limits/gate.js";
import { refusalFor, type Refusal } from "../limits/query-document.js";
import { formatError, shownTo } from "./graphql-errors.js";

const NO_OPERATION: DocumentNode = { kind: Kind.DOCUMENT, definitions: [] };

const NEEDS_A_SOCKET = refusalFor(
  new BrackishError(
    "BAD_USER_INPUT",
    "A subscription needs graphql-ws or graphql-sse, at the same address. For one answer, write query instead.",
  ),
);

/** Puts every operation to the gate once its text is known, which for a persisted query is after the look-up. */
export function gatePlugin(gate: Gate, pipeline: Pipeline): ApolloServerPlugin<RequestContext> {
  function listener(): GraphQLRequestListener<RequestContext> {
    let refusal: Refusal | undefined;
    return {
      didResolveSource(context) {
        const { operationName, variables } = context.request;
        const verdict = gate.admit({ query: context.source, operationName, variables });
        if ("errors" in verdict) refusal = verdict;
        else if (verdict.operation.operation === OperationTypeNode.SUBSCRIPTION) refusal = NEEDS_A_SOCKET;
        // Apollo parses and validates only where it finds no document, and would do so before any limit.
        Object.assign(context, { document: "errors" in verdict ? NO_OPERATION : verdict.document });
        return Promise.resolve();
      },
      responseForOperation() {
        if (!refusal) return Promise.resolve(null);
        const errors = refusal.errors.map((error) => formatError(pipeline, error.toJSON(), error));
        const http = { status: 400, headers: new HeaderMap() };
        return Promise.resolve({ http, body: { kind: "single", singleResult: { errors } } });
      },
      willSendResponse({ response: { body }, contextValue: { reading } }) {
        if (body.kind === "single" && body.singleResult.errors) {
          body.singleResult.errors = body.singleResult.errors.map((error) => shownTo(reading.caller, error));
        }
        if (body.kind === "single") body.singleResult = reading.warned(body.singleResult);
        return Promise.resolve();
      },
    };
  }
  return { requestDidStart: () => Promise.resolve(listener()) };
}
