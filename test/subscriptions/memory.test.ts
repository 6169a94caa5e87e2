import { setImmediate as nextTurn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { startInProcess } from "../support/in-process.js";
import { orders } from "../support/orders.js";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

test("a node with a subscriber keeps no retired generation in memory", async () => {
  const { pipeline, send, subscribe } = await startInProcess(orders);
  const next = await subscribe("subscription { totals { nodes { orders } } }");
  const [view] = pipeline.context.model.views;
  const batchViewNow = async () => new WeakRef((await pipeline.serving.snapshot.overlay(view)).batch);
  const generations = [];
  for (let id = 1; id <= 3; id++) {
    await send([{ id }]);
    while ((await next()).totals.nodes[0].orders < id);
    generations.push(await batchViewNow());
    await pipeline.refresh(false);
  }
  await send([{ id: 4 }]);
  while ((await next()).totals.nodes[0].orders < 4);

  const kept = async () => {
    collectGarbage();
    await nextTurn();
    return generations.filter((each) => each.deref()).length;
  };
  await expect.poll(kept, { timeout: 5000 }).toBe(0);
});
