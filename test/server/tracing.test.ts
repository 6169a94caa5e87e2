import { context, propagation, SpanStatusCode, trace } from "@opentelemetry/api";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { expect, onTestFinished, test } from "vitest";
import { tracedStore } from "../../layers/store/traced.js";
import { BrackishError } from "../../runtime/errors.js";
import { traced } from "../../runtime/tracing.js";
import { startServer } from "../support/server.js";
import { order, shops } from "./shops.js";

const TRACE = "4bf92f3577b34da6a3ce929d0e0e4736";

/** Registers an SDK for the running test, and returns how to get the spans that have ended. */
function listen() {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  onTestFinished(() => [trace, context, propagation].forEach((api) => api.disable()));
  return () => exporter.getFinishedSpans();
}

test("requests, refreshes and their store calls are spans of the caller's trace, with no user's value", async () => {
  const spans = listen();
  const server = await startServer(shops);
  const named = (name) => spans().find((span) => span.name === name);
  const childrenOf = (name) =>
    spans()
      .filter((span) => span.parentSpanContext?.spanId === named(name).spanContext().spanId)
      .map((span) => span.name);

  await server.request("/healthz");
  await server.request("/ingest/orders?wait=true", {
    method: "POST",
    headers: { "content-type": "application/json", traceparent: `00-${TRACE}-00f067aa0ba902b7-01` },
    body: JSON.stringify([order("a", 1, "secret")]),
  });
  const refresh = { query: "mutation Again { refreshBatch { generation } }", operationName: "Again" };
  await server.post("/graphql", "application/json", JSON.stringify(refresh));
  await server
    .socket()
    .subscribe('subscription Top { popular(where: { item: { eq: "secret" } }) { totalCount } }')
    .next();

  expect(named("POST /ingest/:stream").spanContext().traceId).toBe(TRACE);
  expect(childrenOf("POST /ingest/:stream")).toContain("store master.append");
  expect(childrenOf("refresh")).toEqual(expect.arrayContaining(["store master.feed.next", "store batch.create"]));
  expect(named("POST /graphql").attributes).toMatchObject({
    "graphql.operation.name": "Again",
    "http.response.status_code": 200,
  });
  expect(named("graphql subscription").attributes["graphql.operation.name"]).toBe("Top");
  expect(named("GET /healthz")).toBeUndefined();
  expect(spans().filter((span) => span.name.startsWith("store") && !span.parentSpanContext)).toEqual([]);
  expect(JSON.stringify(spans().map(({ name, attributes }) => [name, attributes]))).not.toContain("secret");
});

test("a store is left as it is while nothing listens, and else any method is traced, with its failure", async () => {
  const spending = { ingest: 1 };
  const master = { novel: () => Promise.reject(new BrackishError("STORE_REFUSED", "A message with a value.")) };
  const store = { master, close: () => Promise.resolve(), shared: { storeFor: () => store, spending: () => spending } };
  expect(tracedStore(store)).toBe(store);

  const spans = listen();
  const { shared } = tracedStore(store);
  expect(shared.spending()).toBe(spending);
  await expect(traced("work", {}, () => shared.storeFor("batch").master.novel())).rejects.toThrow("A message");
  expect(spans()[0]).toMatchObject({
    name: "store master.novel",
    status: { code: SpanStatusCode.ERROR },
    attributes: { "error.type": "STORE_REFUSED" },
  });
});
