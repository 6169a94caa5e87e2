import { hash } from "node:crypto";
import { describe, expect, test, vi } from "vitest";
import { Question } from "../../layers/query/question.js";
import { Reading } from "../../resolvers/reading.js";
import { buildSchema } from "../../server/graphql/build-schema.js";
import { FastPath } from "../../server/http/fast-path.js";
import { Gate } from "../../server/limits/gate.js";
import { contextFor, intercepted, startPipeline } from "../support/layers.js";
import { manualClock } from "../support/manual-clock.js";
import { API_KEY, order, shops, startGuarded, token } from "./shops.js";

const SALES = "{ sales { nodes { shop item orders } } }";

test("the fast path sends what Apollo would: status, headers and bytes, for every caller", async () => {
  const server = await startGuarded();
  await server.ingest([order("a", 1), order("a", 2, 'é "\u2028'), order("b", 1, "gin")], "orders");
  const apollo = vi.spyOn(server.service.apollo, "executeHTTPGraphQLRequest");
  async function send(credential, accept, request) {
    apollo.mockClear();
    const init = { method: "POST", headers: { "content-type": "application/json", accept } };
    const reply = await server.as(credential).request("/graphql", { ...init, body: JSON.stringify(request) });
    const headers = { ...Object.fromEntries(reply.headers), date: "" };
    return [apollo.mock.calls.length === 0, { status: reply.status, headers, body: await reply.text() }];
  }

  const paged = "query ($n: Int, $after: String) { popular(first: $n, after: $after) { pageInfo { endCursor } } }";
  const two = "query A { popular { totalCount } } query B { p: popular { ...Rows } __typename }";
  const cases = [
    [true, { query: SALES }],
    [true, { query: SALES, variables: null, operationName: null, extensions: { clientLibrary: { name: "any" } } }],
    [true, { query: `${two} fragment Rows on PopularConnection { nodes { item } }`, operationName: "B" }],
    [true, { query: "{ popular { freshness { generation batchEvents } } sales @skip(if: true) { totalCount } }" }],
    [true, { query: paged, variables: { n: 1 } }],
    [true, { query: paged, variables: { n: -1 } }],
    [true, { query: paged, variables: { after: "nonsense" } }],
    [false, { query: paged, variables: { n: "one" } }],
    [false, { query: paged, variables: [] }],
    [false, { query: SALES, operationName: "Absent" }],
    [false, { query: SALES, operationName: 1 }],
    [false, { query: "{ sales { nope } }" }],
    [false, { query: `subscription ${SALES}` }],
    [false, { query: "{ popular { totalCount } orders { nodes { id } } }" }],
  ];
  const accepts = ["*/*", "application/graphql-response+json,application/json;q=0.9", "text/html"];
  for (const credential of [API_KEY, await token({ scope: "read", shop: "a" }), undefined]) {
    for (const [isFast, request] of cases) {
      // Only Apollo knows persisted queries.
      const extensions = { persistedQuery: { version: 1, sha256Hash: hash("sha256", request.query) } };
      for (const accept of accepts) {
        const [wasFast, expected] = await send(credential, accept, { ...request, extensions });
        const label = `${JSON.stringify(request)} as ${accept}`;
        expect(wasFast, label).toBe(false);
        expect(await send(credential, accept, request), label).toEqual([isFast && accept !== "text/html", expected]);
      }
    }
  }
});

test("an answer is worked out once for each snapshot and each set of rights", async () => {
  const server = await startGuarded();
  const [a, alsoA, b] = await Promise.all(
    ["a", "a", "b"].map(async (shop, sub) => server.as(await token({ scope: "read", shop, sub: `${sub}` }))),
  );
  await server.ingest([order("a", 1), order("b", 1, "gin")], "orders");
  const runs = vi.spyOn(Question.prototype, "answerIn");
  const rowsOf = async (client) => (await client.data(SALES)).sales.nodes;

  const tea = { shop: "a", item: "tea", orders: 1 };
  expect([await rowsOf(a), await rowsOf(alsoA), runs.mock.calls.length]).toEqual([[tea], [tea], 1]);
  expect(await rowsOf(b)).toEqual([{ shop: "b", item: "gin", orders: 1 }]);
  expect((await server.as().graphql(SALES)).errors[0].extensions.code).toBe("UNAUTHENTICATED");
  await server.ingest([order("a", 2)], "orders");
  expect(await rowsOf(a)).toEqual([{ ...tea, orders: 2 }]);
});

test("a cached answer counts against the rate", async () => {
  const server = await startGuarded({ ...shops, limits: { requestsPerSecond: 3 } });
  const replies = await Promise.all(
    Array.from({ length: 20 }, () => server.as().graphql("{ popular { totalCount } }")),
  );
  expect(new Set(replies.map(({ errors }) => errors?.[0].extensions.code))).toEqual(
    new Set([undefined, "RATE_LIMITED"]),
  );
});

describe("within one snapshot", () => {
  const perMinute = {
    fields: { at: { type: "time" } },
    views: { minutes: { dimensions: { minute: { field: "at", grain: "minute" } }, measures: { n: { op: "count" } } } },
  };

  async function start(around = (_name, call) => call()) {
    const clock = manualClock();
    const context = contextFor(perMinute, { clock });
    const { pipeline, send } = await startPipeline({ ...context, store: intercepted(context.store, around) });
    const schema = buildSchema(context.model);
    const fastPath = new FastPath({ pipeline, schema, gate: new Gate(context, schema) });
    await send([{ at: clock.now() }]);
    const ask = async (query) => JSON.parse(await fastPath.answer(new Reading(pipeline), query, { query }));
    return { clock, pipeline, ask };
  }

  test("an answer ends when the clock moves its window, forward or back", async () => {
    const { clock, ask } = await start();
    const count = async () => (await ask('{ minutes(last: "PT5M") { totalCount } }')).data.minutes.totalCount;
    const counts = [await count()];
    for (const minutes of [10, -10, -10]) {
      clock.advance(minutes * 60_000);
      counts.push(await count());
    }
    expect(counts).toEqual([1, 0, 1, 0]);
  });

  test("an answer that tells the lag ends when that changes", async () => {
    const { pipeline, ask } = await start();
    const lag = async () => (await ask("{ minutes { freshness { lagSeconds } } }")).data.minutes.freshness.lagSeconds;
    const lags = vi.spyOn(pipeline.serving, "lags");
    for (const lagSeconds of [0, 0.1, 2, 0]) {
      lags.mockReturnValue([{ stream: "events", lane: 0, lagSeconds }]);
      expect(await lag()).toBe(lagSeconds);
    }
  });

  test("those who ask at once share one run, and a failure is not kept", async () => {
    let isDown = false;
    const { pipeline, ask } = await start((name, call) =>
      isDown && name === "batch.read" ? Promise.reject(new Error("down")) : call(),
    );
    await pipeline.refresh(false);
    const runs = vi.spyOn(Question.prototype, "answerIn");
    const query = "{ minutes { nodes { n } } }";
    isDown = true;
    const failures = await Promise.all([ask(query), ask(query), ask(query)]);
    expect([failures.map(({ errors }) => errors.length), runs.mock.calls.length]).toEqual([[1, 1, 1], 1]);
    isDown = false;
    expect(await ask(query)).toEqual({ data: { minutes: { nodes: [{ n: 1 }] } } });
  });
});
