import { ApolloServer } from "@apollo/server";
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from "@apollo/server/plugin/disabled";
import type { GraphQLSchema } from "graphql";
import { LRUCache } from "lru-cache";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { RequestContext } from "../../resolvers/reading.js";
import type { Gate } from "../limits/gate.js";
import { gatePlugin } from "./apollo-gate.js";
import { formatError } from "./graphql-errors.js";

const PERSISTED_QUERIES = 10_000;
const PERSISTED_CHARACTERS = 10_000_000;

/** An Apollo Server that behaves the same whatever NODE_ENV says, and talks to nobody but its clients. */
export async function startApollo(
  schema: GraphQLSchema,
  pipeline: Pipeline,
  gate: Gate,
): Promise<ApolloServer<RequestContext>> {
  const apollo = new ApolloServer<RequestContext>({
    schema,
    logger: pipeline.context.log,
    introspection: true,
    documentStore: null, // The gate keeps the documents.
    persistedQueries: { cache: boundedCache() },
    includeStacktraceInErrorResponses: false,
    stopOnTerminationSignals: false,
    formatError: (formatted, error) => formatError(pipeline, formatted, error),
    plugins: [
      gatePlugin(gate, pipeline),
      ApolloServerPluginCacheControlDisabled(),
      ApolloServerPluginInlineTraceDisabled(),
      ApolloServerPluginLandingPageDisabled(),
      ApolloServerPluginSchemaReportingDisabled(),
      ApolloServerPluginUsageReportingDisabled(),
    ],
  });
  await apollo.start();
  return apollo;
}

/** A client whose query has been dropped sends its text again. */
function boundedCache() {
  const sizeCalculation = (text: string): number => text.length + 1;
  const texts = new LRUCache<string, string>({
    max: PERSISTED_QUERIES,
    maxSize: PERSISTED_CHARACTERS,
    sizeCalculation,
  });
  return {
    get: (hash: string) => Promise.resolve(texts.get(hash)),
    set: (hash: string, text: string) => Promise.resolve(void texts.set(hash, text)),
    delete: (hash: string) => Promise.resolve(texts.delete(hash)),
  };
}
