import { expect, test } from "vitest";
import { compile } from "../../../config/compile.js";
import { refresh, RETIRED_TTL_SECONDS } from "../../../layers/batch/refresh.js";
import { deleteRecords } from "../../../layers/master/delete.js";
import { ingest } from "../../../layers/master/ingest.js";
import { PageCache } from "../../../layers/runs/page-cache.js";
import { sortingByRank } from "../../../layers/runs/rank-sorter.js";
import { SpillingSorter } from "../../../layers/runs/spilling-sorter.js";
import { changesBetweenStacks } from "../../../layers/runs/stack-changes.js";
import { partitionsOf, runsOf } from "../../../layers/seam/generation.js";
import { ensureManifest } from "../../../layers/seam/manifest.js";
import { BatchView } from "../../../layers/serving/batch-view.js";
import { ServingLayer } from "../../../layers/serving/serving-layer.js";
import { storedOrder } from "../../../model/rows/order.js";
import { chunksOf } from "../../../runtime/arrays.js";
import { objectOf } from "../../../model/rows/row-object.js";
import { contextFor, eagerCopies, intercepted, rowsOf } from "../../support/layers.js";
import { manualClock } from "../../support/manual-clock.js";
import { eventsAfter } from "../../support/oracle-views.js";
import { answer } from "../../support/oracle.js";
import { orders, randomOrder } from "../../support/orders.js";
import { dice, SEED, seeds } from "../../support/random.js";
import { scratch } from "../../support/scratch.js";
import { drawThresholds, setThresholds } from "../../support/thresholds.js";
import { memoryBatch } from "../seam/memory-batch.js";

const HOUR = 3_600_000;
const request = (full = false) => ({ full, signal: new AbortController().signal });

const kinds = {
  dimensions: { cents: "cents", gift: "gift" },
  measures: { kinds: { op: "distinct", field: "country" }, orders: { op: "count" } },
};

/** The batch layer alone, with every page that it has tried to write on record. */
async function batchLayer(stream, overrides) {
  const inner = contextFor(stream, { clock: manualClock(), ...memoryBatch(), pageLength: 150, ...overrides });
  const layer = { written: [], callsUntilCrash: Infinity };
  const store = intercepted(inner.store, async (method, call, [partition, id]) => {
    if (layer.callsUntilCrash-- < 0) throw new Error("crashed");
    if (method === "batch.create") layer.written.push({ partition, id });
    const result = await call();
    if (layer.callsUntilCrash < 0) throw new Error("crashed");
    return result;
  });
  await ensureManifest(inner);
  const [compiled] = inner.model.streams;
  return Object.assign(layer, {
    context: inner,
    send: (events) =>
      ingest(
        inner.store.master,
        compiled,
        events.map((value) => ({ value })),
      ),
    remove: (id) => deleteRecords(inner.store, compiled, [id]),
    refresh: (full) => refresh({ ...inner, store }, request(full)),
    snapshot: async () => (await ServingLayer.open(inner)).snapshot,
  });
}

test.each(seeds(2))(
  "any series of refreshes and crashes equals a recomputation, and leaks no page (seed %i)",
  async (seed) => {
    const roll = dice(seed);
    drawThresholds(seed);
    const stream = { ...orders, mutable: seed % 2 === 1, views: { ...orders.views, kinds } };
    const layer = await batchLayer(stream);
    const { model, store, clock } = layer.context;
    const log = [];
    const heights = [];
    let live;
    for (let round = 0; round < 24; round++) {
      for (let left = round === 0 ? 80 : roll.below(8); left > 0; left--) {
        const id = stream.mutable && roll.chance(0.6) ? roll.below(log.length) : log.length;
        const entry = id < log.length && roll.chance(0.5) ? { deleted: String(id) } : { event: randomOrder(roll, id) };
        await (entry.event ? layer.send([entry.event]) : layer.remove(entry.deleted));
        log.push(entry);
      }
      while (roll.chance(0.3)) {
        layer.callsUntilCrash = roll.below(70);
        await layer.refresh().catch((error) => expect(error.message).toContain("crashed"));
      }
      layer.callsUntilCrash = Infinity;
      live = await layer.refresh(roll.chance(0.05));
      clock.advance(1000 * (RETIRED_TTL_SECONDS + 1));
      heights.push(runsOf(live, "sales").length);

      const snapshot = await layer.snapshot();
      for (const view of model.views) {
        const expected = answer(stream, view.name, eventsAfter(stream, log));
        const byKey = { orderBy: view.dimensions.map(({ name }) => ({ [name]: "ASC" })) };
        const { batch } = await snapshot.overlay(view, "batch");
        const states = [];
        for await (const rows of batch.pages("state")) states.push(...rows.map((row) => objectOf(view, row)));
        expect(await rowsOf(snapshot, view, "batch"), `${view.name} in round ${round}`).toEqual(expected);
        expect(states).toEqual(answer(stream, view.name, eventsAfter(stream, log), byKey));
        expect(batch.rowCount).toBe(expected.length);
      }
    }
    expect(Math.max(...heights)).toBeGreaterThan(2);
    expect(Math.max(...heights)).toBeLessThan(8);

    const listed = partitionsOf(live).map(({ generation, name }) => `${generation}:${name}`);
    for (const { partition, id } of layer.written) {
      const [page, index] = await store.batch.read(partition, [id, "index"]);
      expect(page !== undefined).toBe(listed.includes(`${partition.generation}:${partition.name}`));
      if (page && id !== "index" && partition.name in stream.views) expect(index).toContain(`"${id}"`);
    }
  },
);

const itemsOf = async (chunks) => {
  const items = [];
  for await (const chunk of chunks) items.push(...chunk);
  return items;
};

test.each(seeds(3))("a stack of runs is counted, entered, searched and compared rightly (seed %i)", async (seed) => {
  const roll = dice(seed);
  const measures = { cents: { op: "sum", field: "cents" }, mean: { op: "avg", field: "cents" } };
  if (seed % 3 === 0) measures.kinds = { op: "distinct", field: "cents" };
  const sales = { dimensions: { country: "country", hour: { field: "placedAt", grain: "hour" } }, measures };
  const stream = { ...orders, mutable: true, views: { sales } };
  const layer = await batchLayer(stream);
  const { model, store } = layer.context;
  const [view] = model.views;
  setThresholds({ pageCacheLength: 1, batchLeaders: 3 });
  const copies = seed % 2 === 0 ? eagerCopies() : undefined;
  const nameOf = ({ country, hour }) => `${country} ${hour}`;
  const [log, keys] = [[], new Map()];
  let [before, tallest] = [{ runs: [], rows: new Map() }, 0];

  for (const count of [150, 30, 12, 5, 2, 9, 3, 40, 4]) {
    const events = roll.times(count, (n) => ({
      id: String(log.length > 0 ? roll.below(150) : n),
      country: roll.pick(["a", "b", "c", "d"]),
      placedAt: new Date(roll.below(30) * HOUR).toISOString(),
      cents: roll.chance(0.1) ? null : roll.below(9) - 3,
    }));
    await layer.send(events);
    log.push(...events.map((event) => ({ event })));
    const runs = runsOf(await layer.refresh(), "sales");
    const expected = answer(stream, "sales", eventsAfter(stream, log));
    const rows = new Map(expected.map((row) => [nameOf(row), row]));
    const source = { cache: new PageCache(store), copies };
    const batch = BatchView.stored(view, runs, source);
    const shown = (row) => row && objectOf(view, row);
    tallest = Math.max(tallest, runs.length);

    const byRank = await itemsOf(batch.pages("rank"));
    expect(byRank.map(shown)).toEqual(expected);
    expect(await itemsOf(batch.pages("key"))).toEqual(byRank.toSorted(batch.orders.key.compare));
    for (const place of roll.times(5, () => roll.below(byRank.length))) {
      expect(await batch.countWhile((row) => batch.orders.rank.compare(row, byRank[place]) < 0)).toBe(place);
      expect((await itemsOf(batch.pages("rank", byRank[place]))).map(shown)).toEqual(expected.slice(place));
    }

    for (const row of byRank) keys.set(nameOf(shown(row)), row);
    const wanted = [...keys].filter(() => roll.chance(0.7));
    const states = new Map((await itemsOf(batch.pages("state"))).map((row) => [nameOf(shown(row)), row]));
    const lookUp = (series) =>
      batch.lookup(
        series,
        wanted.map(([, key]) => key),
      );
    expect((await lookUp("key")).map(shown)).toEqual(wanted.map(([name]) => rows.get(name)));
    expect(await lookUp("state")).toEqual(wanted.map(([name]) => states.get(name)));

    const replayed = new Map(before.rows);
    for (const change of await itemsOf(changesBetweenStacks(view, [before.runs, runs], "state", source))) {
      const name = nameOf(shown(change.before ?? change.after));
      expect(shown(change.before)).toEqual(before.rows.get(name));
      if (change.after) replayed.set(name, shown(change.after));
      else replayed.delete(name);
    }
    expect(replayed).toEqual(rows);
    before = { runs, rows };
  }
  expect(tallest).toBeGreaterThan(2);
  if (copies) expect(copies.answered).toContainEqual(expect.stringContaining("BETWEEN"));
});

test("a refresh writes what changed, however large the view is", async () => {
  const layer = await batchLayer(orders);
  await layer.send(Array.from({ length: 2000 }, (_, id) => ({ id, tags: [`tag${id}`] })));
  await layer.refresh();
  await layer.send([{ id: "new", tags: ["tag7"] }]);
  layer.written.length = 0;
  await layer.refresh();
  const ofTags = layer.written.filter(({ partition }) => partition.name === "byTag");
  expect(ofTags.map(({ id }) => id)).toEqual(["key:0", "rank:0", "replaced:0", "index"]);
  layer.written.length = 0;
  await layer.refresh();
  expect(layer.written).toEqual([]);
});

test("a retention frees old rows with no new event, and a longer one brings them back", async () => {
  const hourly = { dimensions: { hour: { field: "placedAt", grain: "hour" } }, measures: { orders: { op: "count" } } };
  const keeping = (retention) => ({ ...orders, views: { hourly: { ...hourly, retention } } });
  const layer = await batchLayer(keeping("P4D"));
  const { clock } = layer.context;
  const start = Math.floor(clock.now() / HOUR) * HOUR;
  await layer.send(
    Array.from({ length: 90 }, (_, id) => ({ id, placedAt: new Date(start - id * HOUR).toISOString() })),
  );
  const storedAfter = async (hours) => {
    clock.advance(hours * HOUR);
    return runsOf(await layer.refresh(), "hourly").map(({ generation, rows }) => [generation, rows]);
  };
  expect(await storedAfter(0)).toEqual([[1, 90]]);
  expect(await storedAfter(12), "a few old rows are not worth a rewrite").toEqual([[1, 90]]);
  expect(await storedAfter(36)).toEqual([[3, 50]]);
  layer.context.model = compile({ streams: { events: keeping("P30D") } });
  expect(await storedAfter(0)).toEqual([[4, 90]]);
});

test("rows that spill to the disk come back in rank order", async () => {
  const roll = dice(SEED);
  const view = contextFor(orders).model.views[1];
  const rows = roll.times(5000, (n) => [
    String(n).padStart(4, "0"),
    roll.chance(0.1) ? null : roll.below(40) / 64,
    null,
  ]);
  const folder = scratch();
  setThresholds({ spillRows: 1200 });
  const sorter = new SpillingSorter(sortingByRank(view), () => folder);
  for (const chunk of chunksOf(rows, 700)) await sorter.add(chunk);
  const sorted = [];
  for await (const chunk of sorter.sorted()) sorted.push(...chunk);
  await sorter.close();
  expect(sorted).toEqual(rows.toSorted(storedOrder(view, "rank").compare));
});
