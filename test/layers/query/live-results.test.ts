import { expect, test } from "vitest";
import { startInProcess } from "../../support/in-process.js";
import { eventsAfter } from "../../support/oracle-views.js";
import { answer } from "../../support/oracle.js";
import { asSelected, operation } from "../../support/random-queries.js";
import { dice, seeds } from "../../support/random.js";
import { drawThresholds, setThresholds } from "../../support/thresholds.js";

const sales = (mutable) => ({
  id: "id",
  mutable,
  fields: { shop: { type: "string" }, at: { type: "time" }, cents: { type: "integer" } },
  views: {
    view0: {
      dimensions: { day: { field: "at", grain: "day" }, shop: "shop" },
      measures: { cents: { op: "sum", field: "cents" }, most: { op: "max", field: "cents" } },
    },
  },
});
const dayOf = (number) => new Date(Date.UTC(2025, 0, 1 + number)).toISOString();

const QUERIES = [
  { perGroup: { by: ["shop"], first: 2 } },
  { rolling: "P3D" },
  { rolling: "P3D", fill: true, during: { from: "2025-01-04", to: "2025-02-20" } },
  { cumulative: true },
  { cumulative: true, perGroup: { by: ["day"], first: 1 } },
].map((query) => ({ where: {}, compared: [], ...query }));

async function ask(service, query, first) {
  const reading = service.reading();
  const [view] = service.context.model.views;
  const request = operation("query", view, view.name, "nodes { COLUMNS }", { ...query, first });
  return { nodes: (await service.data(...request, reading)).result.nodes, rows: reading.budget.spent.rows };
}

test("the best of each group, and rolling and cumulative totals, cost what has changed", async () => {
  const service = await startInProcess(sales(true));
  const sale = (n, cents) => ({ id: String(n), shop: `shop ${n % 40}`, at: dayOf(Math.floor(n / 40)), cents });
  await service.send(Array.from({ length: 2000 }, (_, n) => sale(n, n % 97)));

  for (const query of QUERIES) {
    expect((await ask(service, query, 3)).rows).toBeGreaterThan(2000);
    await service.send([sale(1998, query.cumulative ? 7 : 8)]);
    await ask(service, query, 3);
    await service.send([sale(1998, 500)]);
    expect((await ask(service, query, 3)).rows, JSON.stringify(query)).toBeLessThan(40);
  }
});

test("a group whose leader falls gets its next, and one that has been cut back still takes a new third", async () => {
  setThresholds({ spareLeaders: 0 });
  const service = await startInProcess(sales(true));
  const send = (shop, amounts) =>
    service.send(Object.entries(amounts).map(([day, cents]) => ({ id: shop + day, shop, at: dayOf(+day), cents })));
  const best = async () => {
    const { nodes } = await ask(service, { perGroup: { by: ["shop"], first: 3 } }, 10);
    return nodes.map(({ cents }) => cents);
  };
  await send("a", [900, 800, 700, 600]);
  await send("b", [1]);
  expect(await best()).toEqual([900, 800, 700, 1]);
  await send("b", [10, 20, 30, 40, 50, 60, 70]);
  expect(await best()).toEqual([900, 800, 700, 70, 60, 50]);
  await send("b", { 7: 55 });
  expect(await best()).toEqual([900, 800, 700, 70, 60, 55]);
  await send("a", [0]);
  await send("b", { 8: 80 });
  expect(await best()).toEqual([800, 700, 600, 80, 70, 60]);
});

test("a rolling total takes nothing from before its span, after changes on one day and then the next", async () => {
  const service = await startInProcess(sales(false));
  let id = 0;
  async function totalsAfter(...days) {
    await service.send(days.map((day) => ({ id: String(id++), shop: "a", at: dayOf(day), cents: 10 ** day })));
    const { nodes } = await ask(service, { rolling: "P3D", orderBy: [{ day: "ASC" }] }, 10);
    return nodes.map(({ cents }) => cents);
  }
  await totalsAfter(0, 1, 2, 3);
  await totalsAfter(2);
  expect(await totalsAfter(3)).toEqual([1, 11, 211, 2210]);
});

test.each(seeds(2))("they stay the oracle's through many small changes (seed %i)", async (seed) => {
  drawThresholds(seed);
  const roll = dice(seed);
  const stream = sales(seed % 2 === 0);
  const service = await startInProcess(stream);
  const [view] = service.context.model.views;
  const log = [];

  for (let step = 0; step < 25; step++) {
    const events = roll.times(step === 0 ? 20 : 1 + roll.below(3), (n) => ({
      id: String(stream.mutable ? roll.below(25) : log.length + n),
      shop: roll.pick(["a", "b", null]),
      at: roll.chance(0.1) ? null : dayOf(roll.below(9)),
      cents: roll.below(50) - 10,
    }));
    log.push(...events.map((event) => ({ event })));
    await service.send(events);
    for (const query of QUERIES) {
      const expected = asSelected(view, query, answer(stream, view.name, eventsAfter(stream, log), query));
      expect((await ask(service, query, 1000)).nodes, JSON.stringify({ step, query })).toEqual(expected);
    }
  }
});
