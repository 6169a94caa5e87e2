/** Loopback servers that speak the three protocols, as their documentation describes them. */
import { once } from "node:events";
import { createServer, STATUS_CODES } from "node:http";
import { json } from "node:stream/consumers";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import { WebSocketServer } from "ws";

export const TOKEN = "AAAA%2Fsecret-of-the-test";
export const TOKENS = { X_BEARER_TOKEN: TOKEN, MASTODON_ACCESS_TOKEN: TOKEN };

/** What every fake has: its connections in order, and `refusals` to give before it accepts the next. */
async function listen(scheme) {
  const server = createServer({ noDelay: true }).listen(0, "127.0.0.1");
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => undefined)));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server, "listening");
  const connections = [];
  const service = {
    address: `${scheme}://127.0.0.1:${server.address().port}`,
    refusals: [],
    connections,
    async connection(index) {
      await expect.poll(() => connections.length).toBeGreaterThan(index);
      return connections[index];
    },
  };
  return { server, service };
}

const urlOf = (request) => new URL(request.url, "http://127.0.0.1");

/** Quotes the credentials, as a careless proxy would. */
function unauthorized({ headers: { authorization } }) {
  return authorization === `Bearer ${TOKEN}` ? undefined : { status: 401, detail: `Invalid: ${authorization}` };
}

/** A byte for each turn of the event loop, so that the reader's chunks end inside characters and frame headers. */
async function trickle(writable, bytes) {
  for (const byte of bytes) {
    await new Promise((resolve) => writable.write(Buffer.of(byte), resolve));
    await nextTurn();
  }
}

/** One WebSocket frame of under 65,536 bytes. */
function frame(head, payload) {
  const { length } = payload;
  return Buffer.concat([Buffer.from(length < 126 ? [head, length] : [head, 126, length >> 8, length & 0xff]), payload]);
}

/** A text message in two frames, divided inside its first character of several bytes. */
function fragments(text) {
  const bytes = Buffer.from(text);
  const middle = bytes.findIndex((byte) => byte >= 0x80) + 1;
  return Buffer.concat([frame(0x01, bytes.subarray(0, middle)), frame(0x80, bytes.subarray(middle))]);
}

function acceptWebSockets({ server, service }, path, check, onOpen) {
  const websockets = new WebSocketServer({ noServer: true });
  server.on("upgrade", (request, socket, head) => {
    const url = urlOf(request);
    const refusal = url.pathname === path ? (service.refusals.shift() ?? check(request)) : { status: 404 };
    if (refusal) {
      const { status, detail = "" } = refusal;
      const headers = Object.entries({ "content-length": 0, "x-error-message": detail, ...refusal.headers });
      const lines = [`HTTP/1.1 ${status} ${STATUS_CODES[status]}`, ...headers.map((header) => header.join(": "))];
      return socket.end(`${lines.join("\r\n")}\r\n\r\n`);
    }
    websockets.handleUpgrade(request, socket, head, (websocket) => {
      const connection = {
        url,
        socket,
        received: [],
        send: (text) => websocket.send(text, { binary: false }),
        trickle: (text) => trickle(socket, fragments(text)),
        heartbeat: () => (websocket.ping(), once(websocket, "pong")),
        cutInside: (text) => socket.end(frame(0x81, Buffer.from(text)).subarray(0, -9)),
        close: () => websocket.close(1001, "going away"),
      };
      websocket.on("error", () => undefined).on("message", (data) => connection.received.push(JSON.parse(data)));
      service.connections.push(connection);
      onOpen?.(connection);
    });
  });
}

/** Replays `history` from a cursor on. Like the real one, it does not say when the cursor is older than that. */
export async function fakeJetstream() {
  const listening = await listen("ws");
  const service = Object.assign(listening.service, { history: [] });
  const replay = ({ url, send }) => {
    const cursor = Number(url.searchParams.get("cursor") ?? Infinity);
    for (const event of service.history) if (JSON.parse(event).time_us >= cursor) send(event);
  };
  acceptWebSockets(listening, "/subscribe", () => undefined, replay);
  return service;
}

/** The API and the streaming host are two servers, as they may be. */
export async function fakeMastodon({ access = undefined, permissions = undefined } = {}) {
  const [api, streaming] = [await listen("http"), await listen("ws")];
  const instance = { configuration: { urls: { streaming: streaming.service.address }, timelines_access: access } };
  api.server.on("request", (request, response) => {
    if (request.url === "/api/v2/instance") return response.end(JSON.stringify(instance));
    if (request.url !== "/api/v1/accounts/verify_credentials") return response.writeHead(404).end("<html>");
    if (unauthorized(request) || permissions === undefined) return response.writeHead(403).end("{}");
    response.end(JSON.stringify({ role: { permissions } }));
  });
  acceptWebSockets(streaming, "/api/v1/streaming", unauthorized);
  return { ...streaming.service, address: api.service.address, streamingAddress: streaming.service.address };
}

/** Lists its rules two to a page. It turns down a rule that it has already, and any with "invalid" in it. */
export async function fakeX(rules = [{ id: "1", value: "cats" }]) {
  const { server, service } = await listen("http");
  Object.assign(service, { rules, changes: [] });
  let lastId = 100;

  function list(url) {
    const start = Number(url.searchParams.get("pagination_token"));
    const data = service.rules.slice(start, start + 2);
    const next_token = start + 2 < service.rules.length ? String(start + 2) : undefined;
    return { data: data.length > 0 ? data : undefined, meta: { result_count: data.length, next_token } };
  }

  function change(body) {
    service.changes.push(body);
    service.rules = service.rules.filter(({ id }) => !body.delete?.ids.includes(id));
    const errors = [];
    for (const { value, tag } of body.add ?? []) {
      if (service.rules.some((rule) => rule.value === value)) errors.push({ value, title: "DuplicateRule" });
      else if (value.includes("invalid")) errors.push({ value, title: "UnprocessableEntity" });
      else service.rules.push({ id: String(++lastId), value, tag });
    }
    return { meta: { summary: {} }, errors: errors.length > 0 ? errors : undefined };
  }

  server.on("request", async (request, response) => {
    const url = urlOf(request);
    const isStream = url.pathname === "/2/tweets/search/stream";
    const known = isStream || url.pathname === "/2/tweets/search/stream/rules";
    const refusal = known ? (unauthorized(request) ?? (isStream && service.refusals.shift())) : { status: 404 };
    if (refusal) return response.writeHead(refusal.status, refusal.headers).end(JSON.stringify(refusal));
    if (!isStream)
      return response.end(JSON.stringify(request.method === "GET" ? list(url) : change(await json(request))));
    response.flushHeaders();
    service.connections.push({
      url,
      headers: request.headers,
      socket: request.socket,
      write: (text) => response.write(text),
      send: (text) => response.write(Buffer.concat([Buffer.from(text), Buffer.from("\r\n")])),
      trickle: (text) => trickle(response, Buffer.from(`${text}\r\n`)),
      heartbeat: () => response.write("\r\n"),
      cutInside: (text) => response.write(text.slice(0, -9), () => request.socket.destroy()),
      close: () => response.end(),
    });
  });
  return service;
}

const CREATED = "2023-11-14T22:13:20.000Z";

/** Post `n` is sent `n` seconds after the test clock's start. */
export const blueskyTime = (n) => 1_700_000_000_000 + n * 1000;

export function blueskyPost(n, text = "#brackish") {
  const record = { $type: "app.bsky.feed.post", createdAt: CREATED, text };
  const commit = { operation: "create", collection: "app.bsky.feed.post", rkey: String(n), record };
  return JSON.stringify({ did: "did:plc:someone", time_us: blueskyTime(n) * 1000 + 123, kind: "commit", commit });
}

export function xPost(n, text = "#brackish", rule = { id: "1" }) {
  return JSON.stringify({ data: { id: String(n), created_at: CREATED, text }, matching_rules: [rule] });
}

export function mastodonPost(n, content = "#brackish") {
  const payload = JSON.stringify({ id: String(n), created_at: CREATED, content });
  return JSON.stringify({ stream: ["public"], event: "update", payload });
}

export const FAKES = {
  x: { start: fakeX, post: xPost, silenceMs: 25_000 },
  bluesky: { start: fakeJetstream, post: blueskyPost, silenceMs: 65_000 },
  mastodon: { start: fakeMastodon, post: mastodonPost, silenceMs: 65_000 },
};
