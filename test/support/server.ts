import { createClient } from "graphql-ws";
import { expect, onTestFinished } from "vitest";
import WebSocket from "ws";
import { compile } from "../../config/compile.js";
import tweetsPreset from "../../presets/tweets/index.js";
import { serve } from "../../server/serve.js";
import { NEVER, silent } from "./layers.js";
import { scratch } from "./scratch.js";

/** A real server on a loopback port, with three lanes, for the running test. */
export async function startServer(config = tweetsPreset, dataFolder = scratch(), options = {}) {
  const server = await serve({
    model: compile(config),
    dataFolder,
    policy: NEVER,
    log: silent,
    lanes: 3,
    host: "127.0.0.1",
    port: 0,
    ...options,
  });
  let closing;
  const close = () => (closing ??= server.close());
  onTestFinished(close);
  const { url, routes, service } = server;
  const as = (token) => clientOf(url, token);
  return { ...as(options.auth?.apiKey), as, routes, service, pipeline: service.pipeline, close };
}

export function clientOf(url, token) {
  const credential = token ? { authorization: `Bearer ${token}` } : {};
  const request = (path, { headers, ...init } = {}) =>
    fetch(url + path, { ...init, headers: { ...credential, ...headers } });

  async function post(path, type, body) {
    const reply = await request(path, { method: "POST", headers: { "content-type": type }, body });
    return { status: reply.status, body: await reply.json() };
  }
  const graphql = async (query, variables) =>
    (await post("/graphql", "application/json", JSON.stringify({ query, variables }))).body;

  async function data(query, variables) {
    const result = await graphql(query, variables);
    expect(result.errors).toBeUndefined();
    return result.data;
  }

  function socket() {
    const client = createClient({
      url: `${url.replace("http", "ws")}/graphql`,
      webSocketImpl: WebSocket,
      connectionParams: credential,
      retryAttempts: 0,
    });
    onTestFinished(() => client.terminate());
    /** `next` gives the messages one by one, and rejects with the subscription's errors. */
    const subscribe = (query, variables) => {
      const messages = client.iterate({ query, variables });
      const first = messages.next();
      first.catch(() => undefined);
      const queue = [first];
      return { next: async () => (await (queue.shift() ?? messages.next())).value, stop: () => messages.return() };
    };
    return { subscribe, client };
  }

  return {
    url,
    request,
    post,
    graphql,
    data,
    socket,
    ingest: async (events, stream = "tweets") =>
      (await post(`/ingest/${stream}?wait=true`, "application/json", JSON.stringify(events))).body,
    refresh: () => data("mutation { refreshBatch { generation } }"),
  };
}

export const tweet = (id, ...tags) => ({
  id_str: String(id),
  created_at: "2025-01-01T10:20:30Z",
  text: tags.map((tag) => `#${tag}`).join(" "),
  entities: { hashtags: tags.map((text) => ({ text })) },
});
