import { expect, test } from "vitest";
import { Budget } from "../../../layers/budget/budget.js";
import { changesBetween } from "../../../layers/query/changes.js";
import { countRows, selectRows } from "../../../layers/query/select.js";
import { orderBy } from "../../../model/rows/order.js";
import { resultsOf } from "../../../model/rows/rows.js";
import { objectOf } from "../../../model/rows/row-object.js";
import { BASKET_FIELDS, randomBasket, randomView } from "../../support/baskets.js";
import { contextFor, startPipeline } from "../../support/layers.js";
import { answer } from "../../support/oracle.js";
import { randomCondition } from "../../support/orders.js";
import { dice, seeds } from "../../support/random.js";

function randomQuery(roll, view) {
  const columns = (count) => roll.times(count, () => (roll.chance(0.4) ? view.columns[0] : roll.pick(view.columns)));
  return {
    where: Object.fromEntries(columns(roll.below(3)).map(({ name, type }) => [name, randomCondition(roll, type)])),
    orderBy: columns(roll.pick([0, 0, 1, 2])).map(({ name }) => ({ [name]: roll.pick(["ASC", "DESC"]) })),
  };
}

function toSelection(view, query) {
  const column = (name) => view.columns.find((each) => each.name === name);
  const typed = (name, condition) =>
    JSON.parse(JSON.stringify(condition), (_, value) =>
      column(name).type === "time" && typeof value === "string" ? Date.parse(value) : value,
    );
  return {
    where: Object.entries(query.where).map(([name, condition]) => ({
      column: column(name),
      condition: typed(name, condition),
    })),
    order: orderBy(
      view,
      query.orderBy
        .flatMap(Object.entries)
        .map(([name, way]) => ({ column: column(name), descending: way === "DESC" })),
    ),
  };
}

async function pageThrough(overlay, view, selection, limit) {
  const rows = [];
  for (let page; !page || page.length === limit; rows.push(...page)) {
    page = await selectRows(
      overlay,
      { ...selection, limit, after: page && resultsOf(view, page.at(-1)) },
      Budget.unlimited(),
    );
  }
  return rows.map((row) => objectOf(view, row));
}

test.each(seeds(12))(
  "random views and queries match the oracle in DuckDB, the fold and their merge (seed %i)",
  async (seed) => {
    const roll = dice(seed);
    const stream = {
      id: "id",
      fields: BASKET_FIELDS,
      views: Object.fromEntries(roll.times(8, (n) => [`view${n}`, randomView(roll)])),
    };
    const context = contextFor(stream);
    const { pipeline, send } = await startPipeline(context);
    const events = roll.times(120, (id) => randomBasket(roll, id));
    const [cut, middle] = [roll.below(90), 100];

    await send(events.slice(0, cut));
    await pipeline.refresh(false);
    const snapshots = [];
    for (const end of [middle, events.length]) {
      await send(events.slice(0, end));
      snapshots.push([pipeline.serving.snapshot, end]);
    }

    // Half of the runs ask the older snapshot last, after the newer one has been worked out.
    for (const [snapshot, end] of roll.chance(0.5) ? snapshots : snapshots.toReversed()) {
      const covered = { merged: events.slice(0, end), batch: events.slice(0, cut), realtime: events.slice(cut, end) };
      for (const view of context.model.views) {
        for (const layer of ["batch", "realtime", "merged", "merged", "merged", "merged"]) {
          const query = randomQuery(roll, view);
          const [overlay, selection] = [await snapshot.overlay(view, layer), toSelection(view, query)];
          const expected = answer(stream, view.name, covered[layer], query);
          const label = JSON.stringify({ view: stream.views[view.name], layer, query });
          expect(await pageThrough(overlay, view, selection, 1 + roll.below(20)), label).toEqual(expected);
          expect(await countRows(overlay, selection.where, Budget.unlimited()), label).toBe(expected.length);
        }
      }
    }

    const [[before], [after]] = snapshots;
    await pipeline.refresh(false);
    for (const view of context.model.views) {
      const byKey = { orderBy: view.dimensions.map(({ name }) => ({ [name]: "ASC" })) };
      const old = new Set(answer(stream, view.name, events.slice(0, middle)).map((row) => JSON.stringify(row)));
      const expected = answer(stream, view.name, events, byKey).filter((row) => !old.has(JSON.stringify(row)));
      // The changes are the same whether or not a flip lies between the two snapshots.
      for (const later of [after, pipeline.serving.snapshot]) {
        const changed = [];
        const [from, to] = await Promise.all(
          [before, later].map(async (each) => ({ overlay: await each.overlay(view), where: [] })),
        );
        for await (const run of changesBetween(from, to, false, Budget.unlimited)) changed.push(...run);
        expect(changed.map(({ row }) => objectOf(view, row))).toEqual(expected);
      }
    }
  },
);
