import { once } from "node:events";
import { connect } from "node:net";
import { createClient } from "graphql-sse";
import { expect, onTestFinished, test, vi } from "vitest";
import { Broadcast } from "../../subscriptions/broadcast.js";
import { startServer } from "../support/server.js";
import { API_KEY, order, shops, startGuarded, token } from "./shops.js";

const SALES = "subscription { sales(groupBy: [ITEM]) { nodes { item orders } } }";
const STREAM = { accept: "text/event-stream", "content-type": "application/json" };

/** With the protocol's own client. `credential` is asked for each connection. */
function operate(url, query, { credential, variables, retryAttempts = 0 } = {}) {
  const headers = async () => (credential ? { authorization: `Bearer ${await credential()}` } : {});
  const client = createClient({ url: `${url}/graphql`, headers, retryAttempts, retry: () => Promise.resolve() });
  onTestFinished(() => client.dispose());
  const messages = client.iterate({ query, variables });
  return { next: async () => (await messages.next()).value, stop: () => messages.return() };
}

const gauge = async ({ service }, name) =>
  (await service.metrics.registry.getSingleMetric(`brackish_${name}`).get()).values[0].value;

test("a tenant gets its own live result, changed rows and events, and text stays text", async () => {
  const server = await startGuarded();
  const credential = () => token({ scope: "read", shop: "a" });
  const item = "tea\n\nevent: complete\r\ndata:\n\n";
  await server.ingest([order("a", 1, item), order("b", 1)], "orders");
  const live = operate(server.url, SALES, { credential });
  const changes = operate(server.url, "subscription { salesChanges(initial: true) { shop orders } }", { credential });
  expect((await live.next()).data.sales.nodes).toEqual([{ item, orders: 1 }]);
  expect((await changes.next()).data.salesChanges).toEqual([{ shop: "a", orders: 1 }]);

  await server.ingest([order("b", 2), order("a", 2, item)], "orders");
  expect((await live.next()).data.sales.nodes).toEqual([{ item, orders: 2 }]);
  expect((await changes.next()).data.salesChanges).toEqual([{ shop: "a", orders: 2 }]);

  expect(await gauge(server, "subscriptions")).toBe(2);
  await Promise.all([live.stop(), changes.stop()]);
  await expect.poll(() => gauge(server, "sockets")).toBe(0);
});

test("a query, a mutation and a mistake each give one message, and then complete", async () => {
  const { url } = await startServer({ ...shops, limits: { queryAliases: 1 } });
  const all = async (query, variables) => {
    const operation = operate(url, query, { variables });
    const only = await operation.next();
    expect(await operation.next()).toBeUndefined();
    return only.data ?? only.errors[0].extensions.code;
  };
  const ingest = "mutation ($events: [JSON!]!) { ingestOrders(events: $events, wait: true) { accepted } }";
  expect(await all(ingest, { events: [order("a", 1)] })).toEqual({ ingestOrders: { accepted: 1 } });
  expect(await all("{ popular { totalCount } }")).toEqual({ popular: { totalCount: 1 } });
  expect(await all("subscription { nothing }")).toBe("GRAPHQL_VALIDATION_FAILED");
  expect(await all("subscription { popular(first: -1) { totalCount } }")).toBe("BAD_USER_INPUT");
  expect(await all("subscription { popular { a: totalCount b: totalCount } }")).toBe("LIMIT_EXCEEDED");
});

test("credentials are checked as for any request, and an expired token is replaced by connecting again", async () => {
  const { url } = await startGuarded();
  await expect(operate(url, SALES, { credential: () => "wrong" }).next()).rejects.toThrow("401");
  expect((await operate(url, SALES).next()).errors[0].extensions.code).toBe("UNAUTHENTICATED");

  const brief = { scope: "read", shop: "a", exp: Math.floor(Date.now() / 1000) + 1.5 };
  const credential = vi.fn(() => API_KEY).mockReturnValueOnce(token(brief));
  const live = operate(url, SALES, { credential, retryAttempts: 1 });
  await live.next();
  expect(await live.next()).toEqual({ data: { sales: { nodes: [] } } });
  expect(credential).toHaveBeenCalledTimes(2);
});

test("streams and WebSockets share one result and one limit, and neither holds up a stop", async () => {
  const server = await startServer({ ...shops, limits: { sockets: 2 } });
  const joined = vi.spyOn(Broadcast.prototype, "add");
  await server.socket().subscribe(SALES).next();
  const live = operate(server.url, SALES);
  await live.next();
  expect(joined).toHaveBeenCalledOnce();

  const body = JSON.stringify({ query: SALES });
  const refused = await server.request("/graphql", { method: "POST", headers: STREAM, body });
  expect([refused.status, (await refused.json()).errors[0].message]).toEqual([
    503,
    "This node is at the limit sockets of 2.",
  ]);
  await Promise.all([expect(live.next()).rejects.toThrow("Connection closed"), server.close()]);
});

test("a GET serves EventSource, and a client that takes JSON gets a stream only for a subscription", async () => {
  const server = await startServer(shops);
  const get = (parameters, headers) =>
    server.request(`/graphql?${new URLSearchParams(parameters)}`, { headers: { ...STREAM, ...headers } });
  const query = "query ($n: Int) { popular(first: $n) { totalCount } }";
  const reply = await get({ query, variables: '{"n":1}' }, { origin: "http://localhost:5173" });
  expect(reply.headers.get("access-control-allow-origin")).toBe("http://localhost:5173");
  expect(await reply.text()).toBe(
    ':\n\nevent: next\ndata: {"data":{"popular":{"totalCount":0}}}\n\nevent: complete\ndata:\n\n',
  );
  for (const wrong of [{}, { query, variables: "{" }, { query: "mutation { refreshBatch { generation } }" }]) {
    expect((await get(wrong)).status).toBe(400);
  }

  const either = { accept: "application/json, text/event-stream" };
  expect(await (await get({ query }, either)).json()).toEqual({ data: { popular: { totalCount: 0 } } });
  const stream = await get({ query: SALES }, either);
  expect(stream.headers.get("content-type")).toContain("text/event-stream");
  await stream.body.cancel();
});

test("a client that stops reading is dropped", async () => {
  const server = await startServer({ ...shops, limits: { pingMilliseconds: 50 } });
  await server.ingest([order("a", 1, "x".repeat(200_000))], "orders");
  const aliases = Array.from({ length: 90 }, (_, index) => `a${index}: item`).join(" ");
  const query = new URLSearchParams({ query: `subscription { popular { nodes { ${aliases} } } }` });
  const socket = connect(Number(new URL(server.url).port), "127.0.0.1");
  onTestFinished(() => void socket.destroy());
  socket.write(`GET /graphql?${query} HTTP/1.1\r\nHost: localhost\r\nAccept: text/event-stream\r\n\r\n`);
  await once(socket, "readable");
  expect(socket.read(15).toString()).toBe("HTTP/1.1 200 OK");
  await expect.poll(() => gauge(server, "sockets")).toBe(0);
});
