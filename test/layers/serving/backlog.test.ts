import { expect, test } from "vitest";
import { netByKey } from "../../../layers/serving/backlog.js";
import { Fold } from "../../../model/events/fold.js";
import { storedOrder } from "../../../model/rows/order.js";
import { contextFor } from "../../support/layers.js";
import { orders, VALUES } from "../../support/orders.js";
import { dice, SEED } from "../../support/random.js";

test("a long backlog nets to the rows of a fold, by key", async () => {
  const roll = dice(SEED);
  const view = contextFor(orders).model.views.find(({ name }) => name === "sales");
  // Half of the rows have one country, which is then divided by the hour too.
  const country = () => (roll.chance(0.5) ? "a" : roll.chance(0.1) ? null : VALUES.string(roll));
  const hour = () => (roll.chance(0.1) ? null : 3_600_000 * (roll.below(300) - 150));
  const row = (cents) => [country(), hour(), cents, { sum: cents, count: 1 }, VALUES.number(roll)];
  const deltas = roll.times(60, () => roll.times(100, () => row(roll.below(9))));
  const fold = new Fold(view);
  for (const each of deltas.flat()) fold.addRow(each);
  expect(await netByKey(view, deltas)).toEqual(fold.rows().sort(storedOrder(view, "key").compare));
});
