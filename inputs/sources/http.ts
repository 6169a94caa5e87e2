import { createRequire } from "node:module";
import type { z } from "zod";
import { codeOf, reasonOf } from "../../runtime/errors.js";
import { decodeUtf8 } from "../files/text.js";
import { failureOf, SourceFailure } from "./failure.js";
import { keysOf, MAX_MESSAGE_BYTES } from "./source.js";
import type { Token } from "./token.js";

const { version } = createRequire(import.meta.url)("brackish/package.json") as { version: string };

export interface Call {
  readonly url: URL;
  readonly token?: Token;
  readonly signal: AbortSignal;
  /** Makes it a POST of this as JSON. */
  readonly body?: object;
}

type Bytes = AsyncIterable<Uint8Array>;

export function headersOf({ token }: Call): Record<string, string> {
  return { "user-agent": `brackish/${version}`, ...token?.header() };
}

/** `fetch` keeps the telling part of an error in its cause. */
export function networkFailure(url: URL, error: unknown): SourceFailure {
  const cause = error instanceof Error && error.cause !== undefined ? error.cause : error;
  return new SourceFailure(
    "network",
    `the connection to ${url.host} failed: ${reasonOf(cause) || String(codeOf(cause))}`,
  );
}

/** The body of a successful answer. A redirect is not followed, so a token goes only where it was sent. */
export async function request(call: Call): Promise<Bytes> {
  const { url, token, signal, body } = call;
  const headers = { ...headersOf(call), ...(body && { "content-type": "application/json" }) };
  const init = { method: body ? "POST" : "GET", body: JSON.stringify(body), headers, signal };
  const response = await fetch(url, { ...init, redirect: "manual" }).catch((error: unknown) => {
    throw networkFailure(url, error);
  });
  const bytes = bodyOf(url, response);
  if (response.ok) return bytes;
  const header = (name: string): string | undefined => response.headers.get(name) ?? undefined;
  throw failureOf(url, { status: response.status, header, detail: await detailIn(bytes) }, token?.variable);
}

export async function requestJson<Reply>(call: Call, shape: z.ZodType<Reply>): Promise<Reply> {
  const reply = shape.safeParse(keysOf(await textOf(await request(call))));
  if (reply.success) return reply.data;
  const { host, pathname } = call.url;
  throw new SourceFailure(
    "refused",
    `${host} answered for ${pathname}, but not as the service does; check the address`,
  );
}

/** What the body of an error says: the message of a JSON one, nothing of a web page, and all of any other. */
export async function detailIn(bytes: Bytes): Promise<string> {
  const text = await textOf(bytes).catch(() => "");
  const { detail, error } = keysOf(text);
  return [detail, error].find((each) => typeof each === "string") ?? (/^\s*</.test(text) ? "" : text);
}

/** Whole lines, trimmed. Cut as bytes, so a chunk may end inside a character. An unfinished last line is not given. */
export async function* linesOf(bytes: Bytes): AsyncGenerator<string, void> {
  let begun: Uint8Array[] = [];
  let size = 0;
  for await (let chunk of bytes) {
    for (let end = chunk.indexOf(0x0a); end >= 0; end = chunk.indexOf(0x0a)) {
      yield decodeUtf8(Buffer.concat([...begun, chunk.subarray(0, end)])).trim();
      [begun, size, chunk] = [[], 0, chunk.subarray(end + 1)];
    }
    begun.push(chunk);
    checkSize((size += chunk.length));
  }
}

async function* bodyOf(url: URL, { body }: Response): Bytes {
  try {
    if (body) yield* body as Bytes;
  } catch (error) {
    throw networkFailure(url, error);
  }
}

async function textOf(bytes: Bytes): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of bytes) {
    chunks.push(chunk);
    checkSize((size += chunk.length));
  }
  return Buffer.concat(chunks).toString();
}

function checkSize(bytes: number): void {
  if (bytes > MAX_MESSAGE_BYTES) throw new SourceFailure("unavailable", `a message is over ${MAX_MESSAGE_BYTES} bytes`);
}
