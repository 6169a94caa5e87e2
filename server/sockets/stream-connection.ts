import type { ServerResponse } from "node:http";
import { getOperationAST, OperationTypeNode, type ExecutionResult } from "graphql";
import type { SubscribePayload } from "graphql-ws";
import { BrackishError } from "../../runtime/errors.js";
import type { Session } from "../auth/authenticator.js";
import { refusalFor } from "../limits/query-document.js";
import type { Service } from "../service/service.js";
import { Connection } from "./connection.js";
import type { Connections } from "./connections.js";

const CLOSE_PATIENCE_MS = 1000;

const PING = ":\n\n";
const COMPLETE = "event: complete\ndata:\n\n";

/**
 * An event stream, which carries one operation by the graphql-sse protocol. That package's own server is not used,
 * since it queues without bound for a slow reader, and serialises a shared result again for each subscriber.
 */
export class StreamConnection extends Connection {
  readonly #response: ServerResponse;

  constructor(service: Service, response: ServerResponse, address: string) {
    super(service, address);
    this.#response = response;
    response.write(PING); // Some browsers report the stream open only once it has content.
    const pings = this.#dropWhenStuck(service.pipeline.context.model.limits.pingMilliseconds);
    response.once("close", () => {
      clearInterval(pings);
      this.release();
    });
  }

  /** Resolves when the operation or the stream has ended. */
  async run(connections: Connections, session: Session, payload: SubscribePayload): Promise<void> {
    this.begin(session);
    connections.seat(this);
    // Going on only when the text is written makes a subscription wait for its reader.
    const send = (result: ExecutionResult): Promise<void> =>
      new Promise((written) => this.#send(JSON.stringify(connections.worded(this.caller, result)), written));
    try {
      for await (const result of await this.#resultsOf(connections, payload)) await send(result);
    } catch (error) {
      // A stream that merely ended would be asked for again, and fail again.
      if (!(error instanceof BrackishError)) throw error;
      await send(refusalFor(error));
    }
    if (this.isOpen) this.#response.end(COMPLETE);
  }

  /** A stream that ends without `complete` makes the client connect again. */
  close(): void {
    if (!this.isOpen) return;
    this.#response.end();
    this.release();
    setTimeout(() => this.#response.destroy(), CLOSE_PATIENCE_MS).unref();
  }

  get isOpen(): boolean {
    return !this.#response.writableEnded && !this.#response.destroyed;
  }

  async #resultsOf(
    connections: Connections,
    payload: SubscribePayload,
  ): Promise<AsyncIterable<ExecutionResult> | ExecutionResult[]> {
    const args = await this.admit(payload);
    if (!("document" in args)) return [{ errors: args }];
    const result = await (getOperationAST(args.document, args.operationName)?.operation ===
    OperationTypeNode.SUBSCRIPTION
      ? connections.subscribe(this, args, this.#send)
      : connections.execute(this, args, payload));
    this.track(payload, result);
    return Symbol.asyncIterator in result ? result : [result];
  }

  /** JSON has no line break, so it is one `data` line whatever text it holds. */
  readonly #send = (json: string, written: () => void): void => {
    if (this.isOpen) this.#response.write(`event: next\ndata: ${json}\n\n`, () => written());
    else written();
  };

  /** Pings keep proxies from timing the stream out. One that cannot be written by the next means that nobody reads. */
  #dropWhenStuck(everyMs: number): NodeJS.Timeout {
    let written = true;
    return setInterval(() => {
      if (!written) this.#response.destroy();
      written = false;
      if (this.isOpen) this.#response.write(PING, () => (written = true));
    }, everyMs);
  }
}
