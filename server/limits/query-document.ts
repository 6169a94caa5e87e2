import {
  GraphQLError,
  Kind,
  parse,
  validate,
  type DocumentNode,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from "graphql";
import { overLimit, type Limits } from "../../model/definitions/limits.js";
import { BrackishError } from "../../runtime/errors.js";
import { QuerySize, type RootField } from "./query-size.js";

/** A document that is valid, and within every limit that does not depend on variables. */
export interface QueryDocument {
  readonly document: DocumentNode;
  readonly roots: ReadonlyMap<OperationDefinitionNode, readonly RootField[]>;
}

export interface Refusal {
  readonly errors: readonly GraphQLError[];
}

/** Each step is bounded by the limit before it: bytes, then tokens, then size, and only then validation. */
export function readDocument(schema: GraphQLSchema, source: string, limits: Limits): QueryDocument | Refusal {
  const over = (name: keyof Limits, fix: string): Refusal => refusalFor(overLimit("The query", limits, name, fix));
  if (Buffer.byteLength(source) > limits.queryBytes) return over("queryBytes", "Pass long values as variables.");
  try {
    const document = parse(source, { maxTokens: limits.queryTokens });
    const size = new QuerySize(document);
    const { depth, fields, aliases } = size.total();
    if (depth > limits.queryDepth) return over("queryDepth", "Nest fewer fields.");
    if (aliases > limits.queryAliases) return over("queryAliases", "Send it in parts.");
    if (fields > limits.queryFields) return over("queryFields", "Send it in parts.");
    const errors = validate(schema, document).map((error) => coded("GRAPHQL_VALIDATION_FAILED", error));
    if (errors.at(-1)?.message === "Validation aborted.") return refusalFor(tooManyComparisons());
    if (errors.length > 0) return { errors };
    const operations = document.definitions.filter((each) => each.kind === Kind.OPERATION_DEFINITION);
    return { document, roots: new Map(operations.map((each) => [each, size.rootsOf(each.selectionSet)])) };
  } catch (error) {
    if (error instanceof RangeError) return over("queryDepth", "Nest fewer fields and values."); // The stack ran out.
    if (!(error instanceof GraphQLError)) throw error;
    if (error.message.endsWith("tokens. Parsing aborted."))
      return over("queryTokens", "Pass long values as variables.");
    return { errors: [coded("GRAPHQL_PARSE_FAILED", error)] };
  }
}

/** graphql-js compares the fields that share a name in pairs, and gives up at a limit of its own. */
function tooManyComparisons(): BrackishError {
  return new BrackishError(
    "LIMIT_EXCEEDED",
    "The query is over the fixed limit of 500,000 comparisons between its fields, or of 50,000 steps through its fragments. " +
      "Select each field once, or give the repeats aliases.",
  );
}

export function refusalFor(error: Error): Refusal {
  return { errors: [new GraphQLError(error.message, { originalError: error })] };
}

function coded(code: string, { message, source, positions }: GraphQLError): GraphQLError {
  return new GraphQLError(message, { source, positions, extensions: { code } });
}
