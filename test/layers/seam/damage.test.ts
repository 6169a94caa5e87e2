import { expect, test } from "vitest";
import { contextFor, intercepted, startPipeline } from "../../support/layers.js";
import { answer } from "../../support/oracle.js";
import { orders, randomOrder } from "../../support/orders.js";
import { dice, SEED } from "../../support/random.js";

const roll = dice(SEED);
const events = roll.times(60, (id) => randomOrder(roll, id));
const changed = (json) =>
  json?.replace(/("(?:rows|events)":.*?)(\d)/, (_, before, digit) => before + (digit === "1" ? 2 : 1));

/** Has 40 events in batch and 10 in real time, and then starts a node to which `harm` changes what the store reads. */
async function restartedWith(harm, stream = orders) {
  const context = contextFor(stream);
  const first = await startPipeline(context);
  await first.send(events.slice(0, 40));
  await first.pipeline.refresh(false);
  for (const end of [45, 50]) await first.send(events.slice(end - 5, end));
  await first.pipeline.stop();
  const store = intercepted(context.store, async (method, call, [partition, ids]) => {
    const result = await call();
    if (!/^(?:batch|realtime)\.(?:read|feed)/.test(method)) return result;
    return result.map((json, index) => harm(json, { method, partition, id: ids?.[index] }));
  });
  return startPipeline({ ...context, store });
}

const inSales =
  (change) =>
  (json, { partition, id }) =>
    partition?.generation === 1 && partition.name === "sales" && id !== "index" ? change(json) : json;

/** The first deltas of generation 1, some of which end their chains. */
const inDeltas = (seqs) => (json) => {
  const delta = json && JSON.parse(json);
  const isOld = delta?.kind === "delta" && delta.events > 0 && seqs.includes(delta.seq);
  return isOld ? changed(json) : json;
};

test.each([
  ["a changed page", inSales(changed), /^The document rank:0 in the partition 1:sales is damaged/],
  ["a lost page", inSales(() => undefined), /^The document rank:0 in the partition 1:sales is missing/],
])("%s is an error, shows in the status, and has its view rebuilt", async (_, harm, problem) => {
  const { pipeline, rows } = await restartedWith(harm);
  await expect(rows("sales", "batch")).rejects.toMatchObject({
    code: "VIEW_INCOMPLETE",
    message: expect.stringMatching(problem),
  });
  await expect.poll(() => pipeline.health.report.problems).toEqual([expect.stringMatching(problem)]);
  pipeline.refreshInBackground();
  await expect.poll(() => [pipeline.state.generation.id, pipeline.health.report.problems]).toEqual([2, []]);
  expect(await rows("sales")).toEqual(answer(orders, "sales", events.slice(0, 50)));
});

test("a refresh that meets a damaged page builds on the archive instead", async () => {
  const { pipeline, rows } = await restartedWith(inSales(changed));
  await pipeline.refresh(false);
  expect(await rows("sales", "batch")).toEqual(answer(orders, "sales", events.slice(0, 50)));
});

test("damage in several views is mended, though the manifest notes only the first", async () => {
  const inAll = (json, { method, partition }) =>
    method === "batch.read" && partition.generation === 1 ? json?.slice(1) : json;
  const { pipeline, rows } = await restartedWith(inAll);
  await pipeline.refresh(false);
  for (const view of Object.keys(orders.views)) {
    expect(await rows(view, "batch")).toEqual(answer(orders, view, events.slice(0, 50)));
  }
});

test("a damaged record index is made again", async () => {
  const inIndex = (json, { method, partition }) =>
    method === "batch.read" && partition.generation === 1 && !(partition.name in orders.views) ? json?.slice(1) : json;
  const { pipeline, send, rows } = await restartedWith(inIndex, { ...orders, mutable: true });
  pipeline.refreshInBackground();
  const updated = { ...events[50], id: "0" };
  await send([updated]);
  expect(await rows("sales")).toEqual(answer(orders, "sales", [updated, ...events.slice(1, 50)]));
});

test.each([[[1]], [[1, 2]]])(
  "a node starts although the deltas %j are damaged, refuses to answer, and rebuilds",
  async (seqs) => {
    let harm = inDeltas(seqs);
    const { pipeline, send, rows } = await restartedWith((json) => harm(json));
    await expect(rows("sales")).rejects.toMatchObject({
      code: "VIEW_INCOMPLETE",
      message: expect.stringContaining("is damaged"),
    });
    await expect.poll(() => pipeline.health.report.problems).toContainEqual(expect.stringContaining("is damaged"));
    pipeline.refreshInBackground();
    await expect.poll(() => pipeline.state.generation.id).toBe(2);
    harm = (json) => json;
    await send(events.slice(50));
    expect(await rows("sales")).toEqual(answer(orders, "sales", events));
  },
);
