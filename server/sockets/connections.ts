import { execute, type ExecutionArgs, type ExecutionResult, type GraphQLError } from "graphql";
import type { OperationResult } from "graphql-ws";
import { theLimit } from "../../model/definitions/limits.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { Caller } from "../../resolvers/caller.js";
import { Reading } from "../../resolvers/reading.js";
import { Broadcasts } from "../../subscriptions/broadcasts.js";
import type { Send } from "../../subscriptions/listener.js";
import { wordedFor } from "../graphql/graphql-errors.js";
import { tracedOperation } from "../graphql/traced-operation.js";
import type { Service } from "../service/service.js";
import type { Connection } from "./connection.js";

const GOING_AWAY = 1001;

/** A node's WebSockets and event streams. They count against one limit, and share its broadcasts. */
export class Connections {
  readonly #pipeline: Pipeline;
  readonly #broadcasts: Broadcasts;
  readonly #open = new Set<Connection>();
  #isStopping = false;

  constructor({ pipeline, metrics }: Service) {
    this.#pipeline = pipeline;
    this.#broadcasts = new Broadcasts(pipeline, (caller, result) => this.worded(caller, result));
    metrics.watchSubscribers(() => ({
      sockets: this.#open.size,
      subscriptions: [...this.#open].reduce((sum, { subscriptions }) => sum + subscriptions, 0),
    }));
  }

  /** Why no more can open just now. Undefined if one can. */
  get objection(): string | undefined {
    const { limits } = this.#pipeline.context.model;
    if (this.#isStopping) return "The service is stopping.";
    return this.#open.size >= limits.sockets ? `This node is at ${theLimit(limits, "sockets")}.` : undefined;
  }

  /** Counts the connection until its transport has closed. */
  add(connection: Connection, transport: NodeJS.EventEmitter): void {
    this.#open.add(connection);
    transport.once("close", () => this.#open.delete(connection));
  }

  execute({ caller }: Connection, args: ExecutionArgs): OperationResult {
    const contextValue = { reading: new Reading(this.#pipeline, caller) };
    return tracedOperation(args, async () => contextValue.reading.warned(await execute({ ...args, contextValue })));
  }

  subscribe({ caller }: Connection, args: ExecutionArgs, send: Send): OperationResult {
    return tracedOperation(args, () => this.#broadcasts.subscribe(args, caller, send));
  }

  /** A result as the caller is to see it. */
  worded(caller: Caller, result: ExecutionResult) {
    return { ...result, errors: result.errors && this.wordedErrors(caller, result.errors) };
  }

  wordedErrors(caller: Caller, errors: readonly GraphQLError[]) {
    return errors.map(wordedFor(this.#pipeline, caller));
  }

  /** Closes them all, in a way that makes clients reconnect, and takes no more. */
  close(): void {
    this.#isStopping = true;
    for (const connection of this.#open) connection.close(GOING_AWAY, "The service is stopping");
  }
}
