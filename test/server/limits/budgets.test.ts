import { once } from "node:events";
import { request } from "node:http";
import { json, text } from "node:stream/consumers";
import { expect, test, vi } from "vitest";
import { Question } from "../../../layers/query/question.js";
import { startServer } from "../../support/server.js";
import { bareSocket } from "../shops.js";

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const aliases = (count, field) => times(count, (n) => `a${n}: ${field(n)}`).join(" ");
const naming = (limit) => ({
  message: expect.stringContaining(`the limit ${limit} of`),
  extensions: { code: "LIMIT_EXCEEDED" },
});

const measures = { n: { op: "count" } };
const visits = (limits) => ({
  limits,
  streams: {
    visits: {
      id: "id",
      fields: { at: { type: "time" }, page: { type: "string" } },
      views: {
        minutes: { dimensions: { minute: { field: "at", grain: "minute" } }, measures },
        pages: { dimensions: { page: "page", day: { field: "at", grain: "day" } }, measures },
      },
    },
  },
});
const visit = (id, more) => ({ id, at: "2025-01-01T00:00Z", page: `/${id}`, ...more });

async function post({ url }, query, accept, signal) {
  const headers = { "content-type": "application/json", accept };
  const sending = request(`${url}/graphql`, { method: "POST", headers, signal, agent: false });
  sending.on("error", () => undefined).end(JSON.stringify({ query }));
  return (await once(sending, "response"))[0];
}

async function firstEvent(server, query) {
  let received = "";
  for await (const bytes of await post(server, query, "text/event-stream")) {
    received += bytes;
    const [, payload] = /^data: (.+)\n/m.exec(received) ?? [];
    if (payload) return JSON.parse(payload);
  }
}

/** Makes every question spin until its budget stops it, or the test lets it go. */
function holdQuestions() {
  const { answerIn } = Question.prototype;
  const held = { budgets: [], isReleased: false };
  vi.spyOn(Question.prototype, "answerIn").mockImplementation(async function (snapshot, now, budget) {
    held.budgets.push(budget);
    while (!held.isReleased) if (budget.step(0)) await budget.pause();
    return answerIn.call(this, snapshot, now, budget);
  });
  return held;
}

test("a hundred filled series are refused with the default limits, and one is answered", async () => {
  const server = await startServer(visits());
  const filled = (n) =>
    `minutes(fill: true, where: { minute: { gte: "${1900 + n}-01-01", lt: "${1900 + n}-03-09" } }) { totalCount }`;
  expect((await server.graphql(`{ ${aliases(100, filled)} }`)).errors).toMatchObject([naming("requestBytes")]);
  expect(await server.data(`{ ${filled(1)} }`)).toEqual({ minutes: { totalCount: 67 * 1440 } });
  await expect.poll(() => server.pipeline.workload.bytes).toBe(0);
});

test("aliases of large events are refused wherever they multiply them, and few are read", async () => {
  const server = await startServer(visits({ requestBytes: 2_000_000 }));
  await server.ingest(
    times(15, (id) => visit(id, { page: "x".repeat(5000) + id })),
    "visits",
  );
  const reads = vi.spyOn(server.pipeline.context.store.master, "feed");
  for (const query of [
    aliases(99, () => "visits { nodes { raw } }"),
    `visits { ${aliases(99, () => "nodes { raw }")} }`,
    `visits { nodes { ${aliases(99, () => "raw")} } }`,
    `visits { nodes { ${aliases(99, () => "page")} } }`,
    `pages { nodes { ${aliases(99, () => "page")} } }`,
    `visitsById(ids: ${JSON.stringify(times(1000, () => "1"))}) { raw }`,
  ]) {
    expect((await server.graphql(`{ ${query} }`)).errors?.[0], query).toMatchObject(naming("requestBytes"));
  }
  expect(reads.mock.calls.length).toBeLessThan(99);
  expect((await server.data("{ visits(first: 15) { nodes { raw } } }")).visits.nodes).toHaveLength(15);
});

test.each([false, true])("every transport has the same budget (subgraph: %s)", async (subgraph) => {
  const server = await startServer(visits({ requestRows: 100 }), undefined, { subgraph });
  await server.ingest(times(200, visit), "visits");
  const { subscribe } = server.socket();
  const rollUp = "{ pages(groupBy: [PAGE]) { totalCount } }";
  const changes = "subscription { pagesChanges(groupBy: [PAGE]) { n } }";
  const results = [
    await server.graphql(rollUp),
    await (
      await server.request(`/graphql?query=${encodeURIComponent(rollUp)}`, {
        headers: { "apollo-require-preflight": "1" },
      })
    ).json(),
    await server.service.execute(rollUp),
    await subscribe(rollUp).next(),
    await subscribe(`subscription ${rollUp}`).next(),
    await subscribe(changes)
      .next()
      .catch((errors) => ({ errors })),
    await firstEvent(server, rollUp),
    await firstEvent(server, `subscription ${rollUp}`),
    await firstEvent(server, changes),
  ];
  expect(results).toMatchObject(Array(results.length).fill({ errors: [naming("requestRows")] }));
  await expect.poll(() => server.pipeline.workload.bytes).toBe(0);
});

test("each message of a subscription has a budget of its own", async () => {
  const server = await startServer(visits({ requestRows: 3500 }));
  await server.ingest(times(4000, visit), "visits");
  const { next } = server.socket().subscribe("subscription { pagesChanges(initial: true) { n } }");
  for (let message = 0; message < 4; message++) expect((await next()).data.pagesChanges).toHaveLength(1000);
});

test("work stops when its caller leaves, however it came", async () => {
  const server = await startServer(visits());
  const { budgets } = holdQuestions();
  async function stopsOn(leave) {
    await expect.poll(() => budgets).toHaveLength(1);
    const budget = budgets.pop();
    expect(budget.isStopped).toBe(false);
    leave();
    await expect.poll(() => budget.isStopped).toBe(true);
  }
  const query = "{ pages { totalCount } }";
  const operations = [query, `subscription ${query}`, "subscription { pagesChanges { n } }"];

  for (const [operation, accept] of [[query, "*/*"], ...operations.map((each) => [each, "text/event-stream"])]) {
    const leaving = new AbortController();
    post(server, operation, accept, leaving.signal).catch(() => undefined);
    await stopsOn(() => leaving.abort());
  }
  for (const operation of operations) {
    const { subscribe, send, socket, received } = await bareSocket(server.url);
    subscribe("1", operation);
    await stopsOn(() => send({ type: "complete", id: "1" }));
    subscribe("2", operation);
    await stopsOn(() => socket.terminate());
    expect(received).toEqual([]);
  }
});

test("one who waits for the same answer gets it although the first to ask has left", async () => {
  const server = await startServer(visits());
  const held = holdQuestions();
  const query = "{ pages { totalCount } }";
  const leaving = new AbortController();
  post(server, query, "*/*", leaving.signal).catch(() => undefined);
  await expect.poll(() => held.budgets).toHaveLength(1);
  const alone = server.pipeline.workload.bytes;
  const second = post(server, query, "*/*");
  await expect.poll(() => server.pipeline.workload.bytes).toBe(2 * alone);
  leaving.abort();
  await expect.poll(() => held.budgets).toHaveLength(2);
  held.isReleased = true;
  expect(await json(await second)).toEqual({ data: { pages: { totalCount: 0 } } });
});

test("a large answer that nobody reads is dropped when the node needs the room", async () => {
  const server = await startServer(visits());
  await server.ingest([visit(1, { text: "x".repeat(900_000) })], "visits");
  const { workload } = server.pipeline;
  const reply = await post(server, `{ visits { nodes { ${aliases(30, () => "raw")} } } }`, "*/*");
  expect(workload.bytes).toBeGreaterThan(27_000_000);
  for (let client = 0; client < 19; client++) workload.open(`other ${client}`).hold(20_000_000);
  await expect(text(reply)).rejects.toThrow("aborted");
});
