import { expect, test } from "vitest";
import { compile } from "../../../config/compile.js";
import { startInProcess } from "../../support/in-process.js";
import { contextFor, intercepted } from "../../support/layers.js";

const fields = { shop: { type: "string" }, buyer: { type: "string" }, cents: { type: "integer" } };
const byShop = (measures) => ({ dimensions: { shop: "shop" }, measures });
const SKETCHES = {
  roughly: { op: "distinct", field: "buyer", approximate: true },
  buyers: { op: "distinct", field: "buyer" },
  p95: { op: "percentile", field: "cents", p: 95 },
};
const stream = { id: "id", fields, views: { shops: byShop(SKETCHES) } };
const SHOPS = "{ shops { nodes { shop roughly buyers p95 } } }";

const sales = (count, from = 0) =>
  Array.from({ length: count }, (_, n) => from + n).map((id) => ({
    id,
    shop: id % 10 === 0 ? "small" : "large",
    buyer: `buyer ${id % 7001}`,
    cents: ((id * 7919) % 100_000) - 20_000,
  }));

test("large sketches give the very same numbers from real time, from batch and from their merge", async () => {
  const [unrefreshed, split] = [await startInProcess(stream), await startInProcess(stream)];
  await unrefreshed.send(sales(9000));
  const fromRealTime = await unrefreshed.data(SHOPS);
  expect(fromRealTime.shops.nodes[0]).toMatchObject({ shop: "large", roughly: expect.closeTo(6500, -2.6) });

  await split.send(sales(5000));
  await split.pipeline.refresh(false);
  await split.send(sales(4000, 5000));
  expect(await split.data(SHOPS)).toEqual(fromRealTime);
  await split.pipeline.refresh(false);
  expect(await split.data(SHOPS)).toEqual(fromRealTime);
});

test("queries read results only, and a hot key's set is read once however many events follow", async () => {
  const context = contextFor(stream);
  const read = [];
  const store = intercepted(context.store, (method, call, [, ids]) => {
    if (method === "batch.read") read.push(...ids.filter((id) => id.startsWith("state")));
    return call();
  });
  const { send, pipeline, data } = await startInProcess(stream, {}, { ...context, store });
  await send(sales(1000));
  await pipeline.refresh(false);
  await data("{ top: shops { nodes { buyers } } scan: shops(orderBy: [{ p95: ASC }]) { nodes { p95 } } }");
  expect(read).toEqual([]);

  for (const id of [1001, 1002, 1003]) {
    await send(sales(1, id));
    expect((await data(SHOPS)).shops.nodes[0].buyers).toBe(id - 100);
  }
  expect(read).toEqual(["state:0"]);
});

test("a refund takes a leader down the ranking, below zero and above null", async () => {
  const views = { shops: byShop({ revenue: { op: "sum", field: "cents" } }) };
  const { send, pipeline, data } = await startInProcess({ ...stream, views });
  await send(Object.entries({ a: 900, b: 5, c: -3, d: null }).map(([shop, cents]) => ({ id: shop, shop, cents })));
  await pipeline.refresh(false);
  await send([{ id: "refund", shop: "a", cents: -1000 }]);
  const ranking = async (first) =>
    (await data(`{ shops(first: ${first}) { nodes { shop revenue } } }`)).shops.nodes.flatMap(Object.values);
  expect(await ranking(1)).toEqual(["b", 5]);
  expect(await ranking(4)).toEqual(["b", 5, "c", -3, "a", -100, "d", null]);
});

test("a field and a view with sketches can be added to a store, while the old view answers throughout", async () => {
  const { shop } = fields;
  const counts = byShop({ sales: { op: "count" } });
  const before = await startInProcess({ id: "id", fields: { shop }, views: { counts } });
  await before.send(sales(100));
  await before.pipeline.refresh(false);
  const COUNTS = "{ counts(first: 1) { nodes { sales } } }";

  let running = before;
  for (const [index, views] of [{ counts }, { counts, ...stream.views }].entries()) {
    await running.pipeline.stop();
    const model = compile({ streams: { events: { ...stream, views } } });
    running = await startInProcess(stream, {}, { ...before.context, model });
    await running.send(sales(10, 100 + 10 * index));
    expect((await running.data(COUNTS)).counts.nodes).toEqual([{ sales: 99 + 9 * index }]);
    if (views.shops) expect(await running.failure(SHOPS)).toMatchObject({ code: "VIEW_BUILDING" });
    await running.pipeline.refresh(false);
  }
  const fresh = await startInProcess(stream);
  await fresh.send(sales(120));
  expect(await running.data(SHOPS)).toEqual(await fresh.data(SHOPS));
});
