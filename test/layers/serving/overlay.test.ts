import { expect, test } from "vitest";
import { Budget } from "../../../layers/budget/budget.js";
import { BatchView } from "../../../layers/serving/batch-view.js";
import { walkMerged } from "../../../layers/serving/merge.js";
import { Overlay } from "../../../layers/serving/overlay.js";
import { contextFor } from "../../support/layers.js";
import { dice, seeds } from "../../support/random.js";
import { drawThresholds, setThresholds } from "../../support/thresholds.js";

const stream = {
  id: "id",
  mutable: true,
  fields: { key: { type: "integer" } },
  views: { counts: { dimensions: { key: "key" }, measures: { records: { op: "count" } } } },
};

const KEYS = 3000;

/** A signed view's row ends in its weight. */
const rowsOf = (counts) => [...counts].map(([key, count]) => [key, count, count]).sort(([a], [b]) => a - b);
const ORDERS = { key: ([a], [b]) => a - b, rank: ([a, m], [b, n]) => n - m || a - b };

async function firstRows(overlay, order, from, limit) {
  const rows = [];
  await walkMerged(overlay, order, from, (row) => rows.push(row) < limit);
  return rows;
}

/** Some keys rise. Often the leading ones go too, which uncovers rows that were far down. */
function drawChanges(roll, counts) {
  const changes = new Map(roll.times(roll.pick([1, 30, 900]), () => [roll.below(KEYS), 1 + roll.below(40)]));
  const leaders = rowsOf(counts).sort(ORDERS.rank);
  for (const [key, count] of leaders.slice(0, roll.pick([0, 3, 400]))) if (count > 0) changes.set(key, -count);
  return changes;
}

test.each(seeds(6))("every overlay of a branching history reads as its own counts (seed %i)", async (seed) => {
  const roll = dice(seed);
  const [view] = contextFor(stream).model.views;
  if (seed % 2 === 1) drawThresholds(seed);
  const inBatch = new Map(roll.times(roll.pick([0, 800]), () => [roll.below(KEYS), 1 + roll.below(40)]));
  const states = [{ overlay: Overlay.over(BatchView.holding(view, rowsOf(inBatch))), counts: inBatch }];

  for (let step = 0; step < 30; step++) {
    const parent = roll.chance(0.8) ? states.at(-1) : roll.pick(states);
    const changes = drawChanges(roll, parent.counts);
    const counts = new Map(parent.counts);
    for (const [key, change] of changes) counts.set(key, (counts.get(key) ?? 0) + change);
    const overlay = await parent.overlay.plusSorted(rowsOf(changes));
    states.push({ overlay, counts });
    const written = (await overlay.changesSince(parent.overlay)).map(({ before, after }) => after ?? [before[0], 0, 0]);
    expect(written).toEqual(rowsOf(counts).filter(([key]) => changes.has(key)));

    const other = roll.pick(states);
    const [was, is] = [other.counts, counts].map((each) => new Map([...each].filter(([, count]) => count > 0)));
    const moved = (await overlay.changesSince(other.overlay)).filter(({ before, after }) => before?.[1] !== after?.[1]);
    const differing = [...new Set([...was.keys(), ...is.keys()])].filter((key) => was.get(key) !== is.get(key));
    expect(moved.map(({ before, after }) => [(after ?? before)[0], before?.[1], after?.[1]])).toEqual(
      differing.sort((a, b) => a - b).map((key) => [key, was.get(key), is.get(key)]),
    );

    // A deep read changes what later overlays keep, so the first steps have none of their own.
    for (const state of [states.at(-1), roll.pick(states)]) {
      const order = roll.pick(["key", "rank"]);
      const present = rowsOf(state.counts).filter(([, count]) => count > 0);
      const start = step > 15 && roll.chance(0.5) ? roll.below(present.length) : 0;
      const limit = step > 10 ? roll.pick([10, KEYS]) : 10;
      const expected = present.sort(ORDERS[order]).slice(start, start + limit);
      expect(await firstRows(state.overlay, order, start ? expected[0] : undefined, limit)).toEqual(expected);
      expect(state.overlay.batch.rowCount + state.overlay.newKeys).toBe(present.length);
    }
  }
});

test("a history that has been netted still tells gains from replacements", async () => {
  const [view] = contextFor(stream).model.views;
  setThresholds({ historyRows: 0 });
  const empty = Overlay.over(BatchView.ofNoEvents(view));
  let [added, replaced] = [empty, empty];
  for (let times = 1; times <= 6; times++) {
    added = await added.plusSorted([[1, 2, 2]]);
    replaced = await replaced.with([[1, 2, 2]], Budget.unlimited());
    const total = [1, 2 * times, 2 * times];
    expect(await added.changesSince(empty)).toEqual([{ after: total, gain: total }]);
    expect(await replaced.changesSince(empty)).toEqual([{ after: [1, 2, 2] }]);
  }
  expect(await added.changesSince(Overlay.over(BatchView.ofNoEvents(view)))).toBeUndefined();
});
