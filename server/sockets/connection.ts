import type { ExecutionArgs, GraphQLError } from "graphql";
import { CloseCode, type OperationResult, type SubscribePayload } from "graphql-ws";
import type { Budget } from "../../layers/budget/budget.js";
import { overLimit, type Limits } from "../../model/definitions/limits.js";
import { Caller } from "../../resolvers/caller.js";
import { BrackishError } from "../../runtime/errors.js";
import { clientOf, type Session } from "../auth/authenticator.js";
import { refusalFor } from "../limits/query-document.js";
import type { Service } from "../service/service.js";

export const TRY_AGAIN_LATER = 1013;

/** Expiry is looked at this often at least, since the clock may be set, and timers do not reach far. */
const LONGEST_WAIT_MS = 60_000;

/** One WebSocket or event stream: its session, its operations and its timers, none of which outlives it. */
export abstract class Connection {
  readonly #service: Service;
  readonly #address: string;
  readonly #limits: Limits;
  /**
   * The operations under way, each with its messages if it is a subscription. graphql-ws keeps them by id, and loses
   * track of one whose id is used again while it ends.
   */
  readonly #operations = new Map<SubscribePayload, AsyncIterator<unknown> | undefined>();
  /** Of the queries and mutations among them. */
  readonly #budgets = new Map<SubscribePayload, Budget>();
  #session: Session = { caller: Caller.ANONYMOUS };
  #cancelExpiry: (() => void) | undefined;

  constructor(service: Service, address: string) {
    this.#service = service;
    this.#address = address;
    this.#limits = service.pipeline.context.model.limits;
  }

  /** Stops all work at once, whether or not the client agrees to close. The code is a WebSocket's. */
  abstract close(code?: number, reason?: string): void;

  abstract get isOpen(): boolean;

  get caller(): Caller {
    return this.#session.caller;
  }

  get client(): string {
    return clientOf(this.#session, this.#address);
  }

  get subscriptions(): number {
    return [...this.#operations.values()].filter(Boolean).length;
  }

  protected begin(session: Session): void {
    this.#session = session;
    this.#closeOnExpiry();
  }

  /** A mistake in one operation fails that operation, and leaves the socket and its other subscriptions alone. */
  async admit(payload: SubscribePayload): Promise<ExecutionArgs | readonly GraphQLError[]> {
    const { gate, schema } = this.#service;
    const limit = this.#session.caller.has("admin") ? "adminSubscriptionsPerSocket" : "subscriptionsPerSocket";
    try {
      await gate.rate.count(this.#address, this.#session);
    } catch (error) {
      if (error instanceof BrackishError) return refusalFor(error).errors;
      throw error;
    }
    if (this.#operations.size >= this.#limits[limit]) {
      return refusalFor(overLimit("One more operation", this.#limits, limit, "End another first.")).errors;
    }
    const verdict = gate.admit(payload);
    if ("errors" in verdict) return verdict.errors;
    this.#operations.set(payload, undefined);
    const { operationName, variables } = payload;
    return { schema, document: verdict.document, operationName, variableValues: variables };
  }

  /** The budget of a query or a mutation, which lasts until the operation is forgotten. */
  openBudget(payload: SubscribePayload): Budget {
    const budget = this.#service.pipeline.workload.open(this.client);
    if (this.isOpen) this.#budgets.set(payload, budget);
    else budget.stop();
    return budget;
  }

  track(payload: SubscribePayload, result: OperationResult): void {
    if (Symbol.asyncIterator in result) this.#operations.set(payload, result[Symbol.asyncIterator]());
    if (!this.isOpen) this.release(); // It closed while the operation was being set up.
  }

  forget(payload: SubscribePayload): void {
    this.#operations.delete(payload);
    this.#budgets.get(payload)?.stop();
    this.#budgets.delete(payload);
  }

  /** With the code after which clients connect again, and so ask their `connectionParams` for a new token. */
  #closeOnExpiry(): void {
    const { clock } = this.#service.pipeline.context;
    const { expiresAt } = this.#session;
    if (expiresAt === undefined || !this.isOpen) return;
    const left = expiresAt - clock.now();
    if (left <= 0) this.close(CloseCode.Forbidden, "The token has expired. Connect again with a new one.");
    else this.#cancelExpiry = clock.after(Math.min(left, LONGEST_WAIT_MS), () => this.#closeOnExpiry());
  }

  /** Stops a query that its client no longer wants. */
  protected cancel(payload: SubscribePayload): void {
    this.#budgets.get(payload)?.stop();
  }

  protected release(): void {
    this.#cancelExpiry?.();
    for (const messages of this.#operations.values()) void messages?.return?.();
    this.#operations.clear();
    for (const budget of this.#budgets.values()) budget.stop();
    this.#budgets.clear();
  }
}
