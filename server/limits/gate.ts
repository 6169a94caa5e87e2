import type { IncomingMessage } from "node:http";
import {
  getOperationAST,
  GraphQLError,
  type DocumentNode,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from "graphql";
import { LRUCache } from "lru-cache";
import type { LayerContext } from "../../layers/context/context.js";
import type { Limits } from "../../model/definitions/limits.js";
import { BrackishError } from "../../runtime/errors.js";
import { Authenticator, type AuthOptions, type Session } from "../auth/authenticator.js";
import { addressReader } from "./client-address.js";
import { checkCost, type Variables } from "./query-cost.js";
import { readDocument, refusalFor, type QueryDocument, type Refusal } from "./query-document.js";
import type { RootField } from "./query-size.js";
import { RequestRate } from "./request-rate.js";

/** Of the queries that are kept parsed. A syntax tree takes about a hundred times the memory of its text. */
const KEPT_CHARACTERS = 500_000;

export interface GateOptions {
  readonly auth?: AuthOptions;
  /** The proxies whose `X-Forwarded-For` names the client: addresses, ranges such as `10.0.0.0/8`, or `loopback`. */
  readonly trustProxy?: readonly string[];
}

export interface OperationRequest {
  readonly query: string;
  readonly operationName?: string | null;
  readonly variables?: Variables | null;
}

export interface Admitted {
  /** The same object for the same text, for as long as that is kept. */
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
  readonly roots: readonly RootField[];
}

/**
 * What a request passes before anything runs, alike over HTTP and WebSocket: who is asking, how often, and for how
 * much. What the caller may see is decided at each root field, by `permit`, from the `Caller` alone.
 */
export class Gate {
  readonly authenticator: Authenticator;
  readonly rate: RequestRate;
  readonly addressOf: (request: IncomingMessage) => string;
  readonly #schema: GraphQLSchema;
  readonly #limits: Limits;
  readonly #documents = new LRUCache<string, QueryDocument>({
    maxSize: KEPT_CHARACTERS,
    sizeCalculation: (_, source) => source.length,
  });

  constructor(context: LayerContext, schema: GraphQLSchema, { auth, trustProxy }: GateOptions = {}) {
    this.addressOf = addressReader(trustProxy);
    this.#schema = schema;
    this.#limits = context.model.limits;
    this.authenticator = new Authenticator(context, auth);
    this.rate = new RequestRate(this.#limits);
  }

  /** For a request, or a new socket. Rejects if the credential is refused, or the client is over its rate. */
  async enter(authorization: unknown, address: string): Promise<Session> {
    const session = await this.authenticator.sessionOf(authorization).catch(async (error: unknown) => {
      await this.rate.count(address);
      throw error;
    });
    await this.rate.count(address, session);
    return session;
  }

  admit({ query, operationName, variables }: OperationRequest): Admitted | Refusal {
    const kept = this.#documents.get(query);
    const read = kept ?? readDocument(this.#schema, query, this.#limits);
    if ("errors" in read) return read;
    if (!kept) this.#documents.set(query, read);

    const operation = getOperationAST(read.document, operationName);
    if (!operation) {
      const message = "Set `operationName` to the name of one of the document's operations.";
      return { errors: [new GraphQLError(message, { extensions: { code: "OPERATION_RESOLUTION_FAILURE" } })] };
    }
    const roots = read.roots.get(operation) ?? [];
    try {
      checkCost(operation, roots, variables, this.#limits);
      return { document: read.document, operation, roots };
    } catch (error) {
      if (error instanceof BrackishError) return refusalFor(error);
      throw error;
    }
  }
}
