import type { IncomingMessage } from "node:http";
import { Readable } from "node:stream";
import { WebSocket } from "ws";
import { decodeUtf8 } from "../files/text.js";
import { failureOf, SourceFailure } from "./failure.js";
import { detailIn, headersOf, networkFailure, type Call } from "./http.js";
import { HEARTBEAT, MAX_MESSAGE_BYTES, type Message } from "./source.js";

/** Jetstream and Mastodon both ping every 30 s. This lets one ping go missing. */
export const WEBSOCKET_SILENCE_MS = 65_000;

/**
 * One WebSocket connection, as `Source.connect` describes it. The greetings are sent once it is open. Pings are
 * heartbeats, and all that arrived before a failure is yielded before the failure is thrown.
 */
export async function* websocketMessages(call: Call, greetings: readonly object[] = []): AsyncGenerator<Message> {
  const { url, signal } = call;
  signal.throwIfAborted();
  // Unchecked, a message that is not UTF-8 is rejected by itself. Checked, it would end every replay at the same place.
  const options = { headers: headersOf(call), maxPayload: MAX_MESSAGE_BYTES, skipUTF8Validation: true };
  const socket = new WebSocket(url, options);
  const arrived = new Readable({ objectMode: true, highWaterMark: 4, read: () => socket.resume() });
  const hangUp = (): void => socket.terminate();
  let failure: SourceFailure | undefined;

  const pass = (message: Message): void => {
    if (!arrived.push(message)) socket.pause();
  };
  socket.on("open", () => {
    for (const greeting of greetings) socket.send(JSON.stringify(greeting));
    pass(HEARTBEAT);
  });
  socket.on("ping", () => pass(HEARTBEAT));
  socket.on("message", (data) => pass({ kind: "record", json: decodeUtf8(data as Buffer) }));
  socket.on("unexpected-response", (_, response) => {
    void refusalOf(call, response).then((refusal) => {
      failure ??= refusal;
      hangUp();
    });
  });
  socket.on("error", (error) => {
    failure ??= networkFailure(url, error);
    hangUp();
  });
  socket.on("close", (code, reason) => {
    const why = reason.length > 0 ? `${code}, ${reason.toString()}` : code;
    failure ??= new SourceFailure("network", `${url.host} closed the connection (${why})`);
    arrived.push(null);
  });

  signal.addEventListener("abort", hangUp);
  try {
    yield* arrived as AsyncIterable<Message>;
  } finally {
    signal.removeEventListener("abort", hangUp);
    hangUp();
  }
  if (failure) throw failure;
}

async function refusalOf({ url, token }: Call, response: IncomingMessage): Promise<SourceFailure> {
  const header = (name: string): string | undefined => response.headers[name]?.toString();
  const detail = header("x-error-message") ?? (await detailIn(response)); // Mastodon gives its reason in a header.
  return failureOf(url, { status: response.statusCode ?? 0, header, detail }, token?.variable);
}
