import type { ExecutionArgs, GraphQLError } from "graphql";
import { CloseCode, type OperationResult, type Server, type SubscribePayload } from "graphql-ws";
import type { WebSocket } from "ws";
import { quoteLargeIntegers } from "../../layers/master/large-integers.js";
import { overLimit, theLimit, type Limits } from "../../model/definitions/limits.js";
import { Caller } from "../../resolvers/caller.js";
import { BrackishError } from "../../runtime/errors.js";
import type { Send } from "../../subscriptions/listener.js";
import type { Session } from "../auth/authenticator.js";
import { refusalFor } from "../limits/query-document.js";
import type { Service } from "../service/service.js";

const CLOSE_PATIENCE_MS = 1000;
const POLICY_VIOLATION = 1008;
const TRY_AGAIN_LATER = 1013;

/** The protocol allows 123 bytes. A character that is cut in two becomes one of three. */
const REASON_BYTES = 120;

/** Expiry is looked at this often at least, since the clock may be set, and timers do not reach far. */
const LONGEST_WAIT_MS = 60_000;

/** One WebSocket: its session, its operations and its timers, none of which outlives it. */
export class Connection {
  readonly #service: Service;
  readonly #socket: WebSocket;
  readonly #address: string;
  readonly #limits: Limits;
  /**
   * The operations under way, each with its messages if it is a subscription. graphql-ws keeps them by id, and loses
   * track of one whose id is used again while it ends.
   */
  readonly #operations = new Map<SubscribePayload, AsyncIterator<unknown> | undefined>();
  #session: Session = { caller: Caller.ANONYMOUS };
  #cancelExpiry: (() => void) | undefined;

  constructor(service: Service, protocol: Server<Connection>, socket: WebSocket, address: string) {
    const { model, log } = service.pipeline.context;
    this.#service = service;
    this.#socket = socket;
    this.#address = address;
    this.#limits = model.limits;
    const closed = protocol.opened(
      {
        protocol: socket.protocol,
        // Resolving only when the text is written makes a subscription wait for its reader.
        send: (text) => new Promise((written) => socket.send(text, () => written())),
        close: (code, reason) => this.close(code, reason),
        onMessage: (handle) => socket.on("message", (data: Buffer) => this.#receive(data, handle)),
      },
      this,
    );
    socket.on("error", (error) => log.debug({ err: error }, "A WebSocket failed"));
    socket.on("ping", () => this.#checkBuffer());
    socket.once("close", (code, reason) => {
      this.#release();
      void closed(code, reason.toString());
    });
    dropWhenSilent(socket, this.#limits.pingMilliseconds);
  }

  get caller(): Caller {
    return this.#session.caller;
  }

  get subscriptions(): number {
    return [...this.#operations.values()].filter(Boolean).length;
  }

  async signIn(authorization: unknown): Promise<boolean> {
    try {
      this.#session = await this.#service.gate.enter(authorization, this.#address);
      this.#closeOnExpiry();
    } catch (error) {
      if (!(error instanceof BrackishError)) throw error;
      this.close(error.code === "UNAUTHENTICATED" ? CloseCode.Unauthorized : TRY_AGAIN_LATER, error.message);
    }
    return this.#isOpen;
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

  track(payload: SubscribePayload, result: OperationResult): void {
    if (Symbol.asyncIterator in result) this.#operations.set(payload, result[Symbol.asyncIterator]());
    if (!this.#isOpen) this.#release(); // It closed while the operation was being set up.
  }

  forget(payload: SubscribePayload): void {
    this.#operations.delete(payload);
  }

  /** For a live result's messages, which are JSON already and do not pass through graphql-ws. */
  sendTo(id: string): Send {
    const head = `{"id":${JSON.stringify(id)},"type":"next","payload":`;
    return (payload, written) => this.#socket.send(`${head}${payload}}`, written);
  }

  /** Stops all work at once, whether or not the client agrees to close. */
  close(code?: number, reason = ""): void {
    if (!this.#isOpen) return;
    this.#socket.close(code, Buffer.from(reason).subarray(0, REASON_BYTES).toString());
    this.#release();
    setTimeout(() => this.#socket.terminate(), CLOSE_PATIENCE_MS).unref();
  }

  get #isOpen(): boolean {
    return this.#socket.readyState === this.#socket.OPEN;
  }

  #receive(data: Buffer, handle: (text: string) => Promise<void>): void {
    this.#checkBuffer();
    if (!this.#isOpen) return;
    handle(quoteLargeIntegers(data.toString())).catch((error: unknown) => {
      this.#service.pipeline.context.log.error({ err: error }, "A WebSocket message failed");
      this.close(CloseCode.InternalServerError, "Internal server error");
    });
  }

  /** A subscription has one message on its way at most. But a client that asks and never reads piles up replies. */
  #checkBuffer(): void {
    if (this.#socket.bufferedAmount <= this.#limits.socketBufferBytes) return;
    this.close(POLICY_VIOLATION, `Unread messages are over ${theLimit(this.#limits, "socketBufferBytes")}.`);
  }

  /** With the code after which clients connect again, and so ask their `connectionParams` for a new token. */
  #closeOnExpiry(): void {
    const { clock } = this.#service.pipeline.context;
    const { expiresAt } = this.#session;
    if (expiresAt === undefined || !this.#isOpen) return;
    const left = expiresAt - clock.now();
    if (left <= 0) this.close(CloseCode.Forbidden, "The token has expired. Connect again with a new one.");
    else this.#cancelExpiry = clock.after(Math.min(left, LONGEST_WAIT_MS), () => this.#closeOnExpiry());
  }

  #release(): void {
    this.#cancelExpiry?.();
    for (const messages of this.#operations.values()) void messages?.return?.();
    this.#operations.clear();
  }
}

function dropWhenSilent(socket: WebSocket, everyMs: number): void {
  let answered = true;
  const timer = setInterval(() => {
    if (answered) socket.ping();
    else socket.terminate();
    answered = false;
  }, everyMs);
  socket.on("pong", () => (answered = true));
  socket.once("close", () => clearInterval(timer));
}
