import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { localCosmos, startNode } from "../../support/cosmos.js";
import { contextFor, intercepted, startPipeline } from "../../support/layers.js";
import { answer } from "../../support/oracle.js";
import { orders, randomOrder } from "../../support/orders.js";
import { dice, SEED } from "../../support/random.js";

const roll = dice(SEED);
const events = roll.times(40, (id) => randomOrder(roll, `a/${id}`));
const ids = ["a/3", "a/35"];
const rest = events.filter(({ id }) => !ids.includes(id));

async function filled({ pipeline, send }) {
  await send(events.slice(0, 30));
  await pipeline.refresh(false);
  await send(events.slice(30));
  return pipeline.context.model.streams[0];
}

test.each([
  ["the embedded store", () => startPipeline(contextFor(orders))],
  [
    "Cosmos DB, through a node that does not refresh",
    async () => {
      const { settings } = await localCosmos();
      await startNode(settings, orders);
      return startNode(settings, orders, { role: "api" });
    },
  ],
])("events are erased from both layers and stay so, on %s", async (_, start) => {
  const node = await start();
  const { pipeline, rows } = node;
  expect(await pipeline.erase(await filled(node), [...ids, "absent"])).toBe(2);
  for (const view of Object.keys(orders.views)) expect(await rows(view)).toEqual(answer(orders, view, rest));
  await pipeline.refresh(false);
  expect(await rows("totals")).toEqual(answer(orders, "totals", rest));
});

test("a node that once led lets go of its own archive when another has erased", async () => {
  const { settings } = await localCosmos({ ranges: 1 });
  const former = await startNode(settings, orders);
  const stream = await filled(former);
  const files = () => readdirSync(former.pipeline.context.archiveFolder);
  expect(files()).toEqual(["1-events.parquet"]);
  // The youngest config leads.
  const { pipeline } = await startNode(settings, { ...orders, views: { totals: orders.views.totals } });
  await expect.poll(() => [pipeline.duties.leadsBatch, former.pipeline.duties.leadsBatch]).toEqual([true, false]);
  await pipeline.erase(stream, ids);
  await expect.poll(files).toEqual([]);
});

test("an erasure that is cut short after the master is finished by the next start", async () => {
  const context = contextFor(orders);
  const dying = intercepted(context.store, async (method, call, [, wanted]) => {
    const result = await call();
    if (method === "master.erase" && wanted.length > 0) throw new Error("killed");
    return result;
  });
  const first = await startPipeline({ ...context, store: dying });
  await expect(first.pipeline.erase(await filled(first), ids)).rejects.toThrow("killed");
  await first.pipeline.stop();

  const { pipeline, rows } = await startPipeline(context);
  pipeline.refreshInBackground();
  await expect.poll(() => rows("totals")).toEqual(answer(orders, "totals", rest));
});
