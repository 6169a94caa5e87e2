import { expect, test, vi } from "vitest";
import { Question } from "../../layers/query/question.js";
import { BrackishError } from "../../runtime/errors.js";
import { API_KEY, bareSocket, order, startGuarded, token } from "../server/shops.js";

const SALES = "subscription ($n: Int = 1) { sales(first: $n) { nodes { item orders } } }";
const { answerIn } = Question.prototype;

const watchRuns = () => vi.spyOn(Question.prototype, "answerIn");

function holdRuns() {
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const runs = watchRuns().mockImplementation(async function (...args) {
    await held;
    return answerIn.apply(this, args);
  });
  return { runs, release };
}

/** Gives a function that lists the rows of each message so far. */
async function listen(server, credential, variables, id = "1") {
  const { send, received } = await bareSocket(server.url, credential);
  send({ type: "subscribe", id, payload: { query: SALES, variables } });
  const results = () => received.filter((message) => message.id === id && message.type === "next");
  const seen = () =>
    results().map(({ payload }) => payload.data.sales.nodes.map((row) => Object.values(row).join(" ")));
  return Object.assign(seen, { leave: () => send({ type: "complete", id }), received });
}

test("like subscribers share each run, whatever their ids, and outlive the one who began it", async () => {
  const server = await startGuarded();
  await server.ingest([order("a", 1)], "orders");
  const runs = watchRuns();
  const ids = ["first", 'a "quoted" \\ id', ...Array.from({ length: 20 }, (_, id) => `${id}`)];
  const [first, ...rest] = await Promise.all(ids.map((id) => listen(server, API_KEY, undefined, id)));
  for (const each of [first, ...rest]) await expect.poll(each).toEqual([["tea 1"]]);

  first.leave();
  await expect
    .poll(() => first.received.length === 1 && server.service.metrics.registry.metrics())
    .toContain("subscriptions 21");
  await server.ingest([{}], "notes");
  await server.ingest([order("a", 2)], "orders");
  for (const each of rest) await expect.poll(each).toEqual([["tea 1"], ["tea 2"]]);
  expect(first()).toEqual([["tea 1"]]);
  expect(runs.mock.calls.length).toBeLessThan(ids.length / 2);
});

test("subscribers with other rights or other variables get results of their own", async () => {
  const server = await startGuarded();
  await server.ingest([order("a", 1), order("b", 1, "gin"), order("b", 2, "gin")], "orders");
  const [a, b] = await Promise.all(["a", "b"].map((shop) => token({ scope: "read", shop })));
  for (const [credential, variables, rows] of [
    [API_KEY, undefined, ["gin 2"]],
    [API_KEY, { n: null }, ["gin 2", "tea 1"]],
    [API_KEY, { n: 0 }, []],
    [a, { n: null }, ["tea 1"]],
    [b, { n: null }, ["gin 2"]],
  ]) {
    await expect.poll(await listen(server, credential, variables)).toEqual([rows]);
  }
  const { received } = await listen(server, undefined);
  await expect.poll(() => JSON.stringify(received)).toContain("UNAUTHENTICATED");
});

test("a newcomer gets nothing older than a query has shown it", async () => {
  const server = await startGuarded();
  await server.ingest([order("a", 1)], "orders");
  const early = await listen(server, API_KEY);
  await expect.poll(early).toEqual([["tea 1"]]);

  // The broadcast is held up at two orders, while the service moves on to three.
  const { runs, release } = holdRuns();
  await server.ingest([order("a", 2)], "orders");
  await expect.poll(() => runs.mock.calls.length).toBe(1);
  await server.ingest([order("a", 3)], "orders");
  const late = await listen(server, API_KEY);
  await expect.poll(() => server.service.metrics.registry.metrics()).toContain("subscriptions 2");
  release();
  await expect.poll(early).toEqual([["tea 1"], ["tea 2"], ["tea 3"]]);
  await expect.poll(late).toEqual([["tea 3"]]);
});

test("a newcomer during a change that leaves the result as it was still gets it", async () => {
  const server = await startGuarded();
  await server.ingest([order("a", 1)], "orders");
  const early = await listen(server, API_KEY);
  await expect.poll(early).toEqual([["tea 1"]]);
  const { release } = holdRuns();
  await server.ingest([{}], "notes");
  const late = await listen(server, API_KEY);
  await expect.poll(() => server.service.metrics.registry.metrics()).toContain("subscriptions 2");
  release();
  await expect.poll(late).toEqual([["tea 1"]]);
  expect(early()).toEqual([["tea 1"]]);
});

test("a newcomer is not given a failure that has passed, and the others recover with it", async () => {
  const server = await startGuarded();
  await server.ingest([order("a", 1)], "orders");
  watchRuns().mockRejectedValueOnce(new BrackishError("STORE_UNAVAILABLE", "The store is down."));
  const { subscribe, received } = await bareSocket(server.url, API_KEY);
  const codes = (id) =>
    received.filter((each) => each.id === id).map(({ payload }) => payload.errors?.[0].extensions.code ?? "data");
  subscribe("early", SALES);
  await expect.poll(() => codes("early")).toEqual(["STORE_UNAVAILABLE"]);
  subscribe("late", SALES);
  await expect.poll(() => [codes("early"), codes("late")]).toEqual([["STORE_UNAVAILABLE", "data"], ["data"]]);
});

test("a newcomer's window stands where the clock does, even if that has been set", async () => {
  const server = await startGuarded();
  await server.ingest([{ ...order("a", 1), at: Date.now() }], "orders");
  const { subscribe, received } = await bareSocket(server.url, API_KEY);
  const counts = (id) => received.filter((each) => each.id === id).map(({ payload }) => payload.data.sales.totalCount);
  const query = 'subscription { sales(last: "P2D") { totalCount } }';
  subscribe("early", query);
  await expect.poll(() => counts("early")).toEqual([1]);
  vi.spyOn(server.pipeline.context.clock, "now").mockReturnValue(Date.now() + 7 * 86_400_000);
  subscribe("late", query);
  await expect.poll(() => counts("late")).toEqual([0]);
});
