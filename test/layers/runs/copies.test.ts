import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Budget } from "../../../layers/budget/budget.js";
import { countRows } from "../../../layers/query/select.js";
import { startInProcess } from "../../support/in-process.js";
import { contextFor, eagerCopies, intercepted } from "../../support/layers.js";
import { eventsAfter } from "../../support/oracle-views.js";
import { answer } from "../../support/oracle.js";
import { FIELDS, randomOrder } from "../../support/orders.js";
import { dice, SEED } from "../../support/random.js";
import { scratch } from "../../support/scratch.js";
import { setThresholds } from "../../support/thresholds.js";

const additive = {
  orders: { op: "count" },
  revenue: { op: "sum", field: "cents" },
  mean: { op: "avg", field: "cents" },
  each: { op: "ratio", of: "revenue", to: "orders" },
};
const ofFloats = { total: { op: "sum", field: "weight" }, lightest: { op: "min", field: "weight" } };
const dimensions = { country: "country", hour: { field: "placedAt", grain: "hour" } };
const shop = { id: "id", fields: FIELDS, views: { sales: { dimensions, measures: additive } } };

const roll = dice(SEED);
const events = roll.times(120, (id) => randomOrder(roll, id));
const BY_COUNTRY = "{ sales(groupBy: [COUNTRY], first: 100) { nodes { country hour orders revenue mean each } } }";
const byCountry = (some) => ({ sales: { nodes: answer(shop, "sales", some, { groupBy: ["country"] }) } });

test.each([
  ["never change", { ...shop, views: { sales: { dimensions, measures: { ...additive, ...ofFloats } } } }],
  ["change", { ...shop, mutable: true }],
])("DuckDB rolls up three runs of events that %s, and real time is put in", async (_, stream) => {
  const copies = eagerCopies();
  const { pipeline, send, data } = await startInProcess(stream, { copies });
  const log = events.map((event, n) => (stream.mutable && n > 70 ? { ...event, id: String(n - 70) } : event));
  for (const [from, end] of [
    [0, 85],
    [85, 100],
    [100, 110],
    [110, 120],
  ]) {
    if (from > 0) await pipeline.refresh(false);
    await send(log.slice(from, end));
  }
  expect(pipeline.state.generation.views.sales.runs).toHaveLength(3);

  const present = eventsAfter(
    stream,
    log.map((event) => ({ event })),
  );
  const measures = Object.keys(stream.views.sales.measures).join(" ");
  for (const [asked, query] of [
    ["groupBy: []", { groupBy: [] }],
    ["groupBy: [COUNTRY]", { groupBy: ["country"] }],
    ['grain: DAY, timeZone: "Asia/Tokyo"', { grain: "DAY", timeZone: "Asia/Tokyo" }],
  ]) {
    copies.answered.length = 0;
    const { sales } = await data(`{ sales(${asked}, first: 1000) { nodes { country hour ${measures} } } }`);
    expect(sales.nodes).toEqual(answer(stream, "sales", present, query));
    expect(copies.answered.at(-1)).toContain("AS exact");
  }
});

test("sums that a double cannot hold are left to JavaScript, and stay exact", async () => {
  const { pipeline, send, data } = await startInProcess(shop, { copies: eagerCopies() });
  const most = Number.MAX_SAFE_INTEGER;
  const amounts = { a: [most], b: [most], c: [1, most, most], d: [-most, -most], e: [-most], f: [-most] };
  for (const [country, all] of Object.entries(amounts)) {
    await send(all.map((cents, n) => ({ id: country + n, country, cents })));
  }
  await pipeline.refresh(false);
  const total = async (where) =>
    (await data(`{ sales(groupBy: [], where: ${where}) { nodes { revenue } } }`)).sales.nodes;
  expect(await total("{}")).toEqual([{ revenue: 1 }]);
  expect(await total('{ country: { in: ["a", "b", "e"] } }')).toEqual([{ revenue: most }]);
});

test("such sums also come whole out of a copy, when new events are added to them", async () => {
  const copies = eagerCopies();
  setThresholds({ pageCacheLength: 1 });
  const { pipeline, send, data } = await startInProcess(shop, { copies });
  const most = Number.MAX_SAFE_INTEGER;
  const sales = (...amounts) => amounts.map((cents, n) => ({ id: `${cents} ${n}`, country: "a", cents }));
  await send(sales(most, most, 5));
  await pipeline.refresh(false);
  await send(sales(-most, -most));
  expect((await data("{ sales { nodes { revenue mean } } }")).sales.nodes).toEqual([{ revenue: 5, mean: 1 }]);
  expect(copies.answered).toContainEqual(expect.stringContaining("AS wanted"));
});

test("a few keys of a long run without times are read from its pages, and many from its copy", async () => {
  const copies = eagerCopies();
  setThresholds({ pageCacheLength: 1, copyRowsPerPage: 20 });
  const stream = { ...shop, views: { sales: { dimensions: { country: "country" }, measures: additive } } };
  const { pipeline, send, data } = await startInProcess(stream, { copies });
  let id = 0;
  async function scansAfter(count) {
    await send(Array.from({ length: count }, (_, n) => ({ id: id++, country: `c${n}` })));
    expect(await data("{ sales { totalCount } }")).toEqual({ sales: { totalCount: 200 } });
    return copies.answered.length;
  }
  await scansAfter(200);
  await pipeline.refresh(false);
  expect([await scansAfter(10), await scansAfter(100)]).toEqual([0, 1]);
});

test("a key keeps the byte order mark that it begins with", async () => {
  const { pipeline, send, data } = await startInProcess(shop, { copies: eagerCopies() });
  const marked = ["a", "\ufeffa", "\ufeff\ufeffa", "b"].map((country, id) => ({ id, country }));
  await send(marked);
  await pipeline.refresh(false);
  expect(await data(BY_COUNTRY)).toEqual(byCountry(marked));
  const { sales } = await data("{ sales(orderBy: [{ country: DESC }]) { nodes { country } } }");
  expect(sales.nodes.map(({ country }) => country)).toEqual(["\ufeff\ufeffa", "\ufeffa", "b", "a"]);
});

/** A node, and a count of the pages that it reads. */
async function node(context, copies) {
  const reads = { pages: 0 };
  const store = intercepted(context.store, (method, call, [, ids]) => {
    if (method === "batch.read") reads.pages += ids.length;
    return call();
  });
  return { ...(await startInProcess(shop, undefined, { ...context, store, copies })), reads };
}

async function refreshed(copies = eagerCopies()) {
  const context = contextFor(shop);
  const first = await node(context, copies);
  await first.send(events);
  await first.pipeline.refresh(false);
  return { ...first, copies, context };
}

test("a copy is a by-product of the refresh, outlives a restart, and is made again if it is damaged or absent", async () => {
  const { pipeline, copies, context } = await refreshed();
  await pipeline.stop();
  const readsPages = async (folder) => {
    const next = await node(context, eagerCopies(folder));
    expect(await next.data(BY_COUNTRY)).toEqual(byCountry(events));
    await next.pipeline.stop();
    return next.reads.pages > 0;
  };
  expect(await readsPages(copies.folder)).toBe(false);
  expect(await readsPages(scratch())).toBe(true);

  const file = join(copies.folder, readdirSync(copies.folder)[0]);
  const bytes = readFileSync(file);
  bytes[200] ^= 1;
  writeFileSync(file, bytes);
  expect([await readsPages(copies.folder), await readsPages(copies.folder)]).toEqual([true, false]);
});

test("a node that cannot write copies answers from the pages", async () => {
  const file = join(scratch(), "a file");
  writeFileSync(file, "");
  const { data, copies } = await refreshed(eagerCopies(join(file, "copies")));
  expect(await data(BY_COUNTRY)).toEqual(byCountry(events));
  expect(copies.failures.splice(0)[0]).toMatchObject({ code: "ENOTDIR" });
});

test("an erasure leaves no copy that has the event, on any node", async () => {
  const { pipeline, copies, context } = await refreshed();
  const otherCopies = eagerCopies();
  const other = await node(context, otherCopies);
  await other.data(BY_COUNTRY);
  const generations = ({ folder }) => readdirSync(folder).map((name) => parseInt(name));
  expect([generations(copies), generations(otherCopies)]).toEqual([[1], [1]]);
  await pipeline.erase(context.model.streams[0], ["0"]);
  await expect.poll(() => [generations(copies), generations(otherCopies)]).toEqual([[2], []]);
  expect(await other.data(BY_COUNTRY)).toEqual(byCountry(events.slice(1)));
});

test("a scan ends when its caller leaves, and the next caller gets the answer", async () => {
  const { pipeline, copies, context } = await refreshed();
  const [view] = context.model.views;
  const overlay = await pipeline.serving.snapshot.overlay(view);
  const where = [{ column: view.measures[0], condition: { gt: 1 } }];
  const leaving = Budget.unlimited();
  const { ask } = copies;
  const endless = () => "SELECT CAST(count(*) AS DOUBLE) FROM range(1000000000000) AS t(n) WHERE n % 7 = 8";
  copies.ask = (runs, statement) => {
    copies.ask = ask;
    setTimeout(() => leaving.stop(), 50);
    return ask(runs, { ...statement, sql: endless });
  };
  await expect(countRows(overlay, where, leaving)).rejects.toMatchObject({ code: "CANCELLED" });
  const expected = answer(shop, "sales", events, { where: { orders: { gt: 1 } } });
  expect(await countRows(overlay, where, Budget.unlimited())).toBe(expected.length);
});
