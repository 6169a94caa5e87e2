import { execute, OperationTypeNode, type GraphQLSchema } from "graphql";
import { isObject } from "../../model/values/path.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { Reading } from "../../resolvers/reading.js";
import { Turnstile } from "../../runtime/turnstile.js";
import { viewNames } from "../../schema/names.js";
import { AnswerCache, type CachedAnswer } from "../graphql/answer-cache.js";
import { wordedFor } from "../graphql/graphql-errors.js";
import type { Gate, OperationRequest } from "../limits/gate.js";
import type { Service } from "../service/service.js";

/**
 * An event needs a few turns of this thread to become visible, so a burst of queries must not make those long. Very
 * short ones cost throughput, since fewer replies leave together.
 */
const QUERIES_PER_TURN_MS = 15;

/**
 * Answers the commonest request, a well-formed query of views, with the very bytes that Apollo would send but without
 * its pipeline. It has the same gate, schema and resolvers. Whatever is unusual or refused, it leaves to Apollo.
 */
export class FastPath {
  readonly #pipeline: Pipeline;
  readonly #schema: GraphQLSchema;
  readonly #gate: Gate;
  readonly #answers = new AnswerCache();
  readonly #turnstile = new Turnstile(QUERIES_PER_TURN_MS);
  /** The root fields that read nothing but a `Reading`. Events and the status can change under one. */
  readonly #fields: ReadonlySet<string>;

  constructor({ pipeline, schema, gate }: Service) {
    this.#pipeline = pipeline;
    this.#schema = schema;
    this.#gate = gate;
    this.#fields = new Set(["__typename", ...pipeline.context.model.views.map((view) => viewNames(view).fields.rows)]);
  }

  /** `body` is what `text` parses to. Undefined if the request is Apollo's. */
  async answer(reading: Reading, text: string, body: unknown): Promise<string | undefined> {
    if (!isPlain(body)) return undefined;
    return (await this.#answers.get(reading, text, () => this.#run(reading, body)))?.text;
  }

  async #run(reading: Reading, request: OperationRequest): Promise<CachedAnswer | undefined> {
    const verdict = this.#gate.admit(request);
    if ("errors" in verdict || verdict.operation.operation !== OperationTypeNode.QUERY) return undefined;
    if (!verdict.roots.every(({ node }) => this.#fields.has(node.name.value))) return undefined;

    await this.#turnstile.pass();
    const { data, errors } = await execute({
      schema: this.#schema,
      document: verdict.document,
      operationName: request.operationName,
      variableValues: request.variables,
      contextValue: { reading },
    });
    if (data === undefined) return undefined; // The variables were refused, and nothing has run.
    const worded = errors?.map(wordedFor(this.#pipeline, reading.caller));
    const hasErrors = errors !== undefined;
    const isCutShort = hasErrors && reading.budget.isStopped;
    return { text: `${JSON.stringify(reading.warned({ errors: worded, data }))}\n`, hasErrors, isCutShort };
  }
}

function isPlain(body: unknown): body is OperationRequest {
  if (!isObject(body)) return false;
  const { query, operationName, variables, extensions } = body;
  const extras = extensions ?? {};
  return (
    typeof query === "string" &&
    typeof (operationName ?? "") === "string" &&
    isObject(variables ?? {}) &&
    isObject(extras) &&
    !("persistedQuery" in extras)
  );
}
