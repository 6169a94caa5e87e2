// Tallies that are several levels deep, which the law suite's are not.
import { expect, test } from "vitest";
import { monoidOf } from "../../model/measures/measures.js";
import { totalOf } from "../../model/measures/monoid.js";
import { dice, SEED } from "../support/random.js";

const stateOf = (monoid, values) =>
  totalOf(
    monoid.accumulator(),
    values.map((value) => monoid.of(value)),
  );

const ascending = (values) => values.toSorted((a, b) => a - b);
const unsigned = (measure) => {
  const monoid = monoidOf(measure, "integer");
  return (values) => monoid.result(stateOf(monoid, values));
};

test.each([
  [{ op: "min" }, (values) => ascending(values).at(0) ?? null],
  [{ op: "max" }, (values) => ascending(values).at(-1) ?? null],
  [{ op: "distinct" }, (values) => new Set(values).size],
  [{ op: "percentile", p: 50, exact: true }, (values) => ascending(values)[Math.ceil(values.length / 2) - 1] ?? null],
  [{ op: "percentile", p: 90 }, unsigned({ op: "percentile", p: 90 })],
  [{ op: "distinct", approximate: true }, unsigned({ op: "distinct", approximate: true })],
])(`%j follows thousands of values as they come and go (seed ${SEED})`, (measure, expected) => {
  const roll = dice(SEED);
  const monoid = monoidOf(measure, "integer", { signed: true });
  let values = [];
  let state = monoid.empty;
  const change = (added, isRemoved) => {
    const delta = monoid.combine(stateOf(monoid, added), monoid.inverse(stateOf(monoid, values.filter(isRemoved))));
    state = monoid.combine(delta, state);
    values = [...values.filter((...found) => !isRemoved(...found)), ...added];
    expect(monoid.result(state)).toBe(expected(values));
  };
  const some = (count) => roll.times(count, () => roll.below(20_000));

  for (const count of [1, 40, 5000, 3]) change(some(count), () => false);
  change(some(50), (_, index) => index % 7 === 0);
  change([], (value) => value > 15_000);
  change([30_000, -1], (value) => value < 14_000);
  change([], () => true);
  expect(state).toEqual(monoid.empty);
});

test("a net change's result covers the values whose count is positive", () => {
  const monoid = monoidOf({ op: "max" }, "integer", { signed: true });
  const taken = monoid.inverse(stateOf(monoid, [...Array(2000).keys()]));
  expect(monoid.result(taken)).toBeNull();
  expect(monoid.result(monoid.combine(taken, stateOf(monoid, [7, 7, 900])))).toBe(7);
});

test("a small change makes only a few new nodes", () => {
  const monoid = monoidOf({ op: "max" }, "integer", { signed: true });
  const nodesOf = (tally) => [tally, ...(tally.children ?? []).flatMap(nodesOf)];
  const before = stateOf(monoid, [...Array(20_000).keys()]);
  const after = monoid.combine(monoid.inverse(monoid.of(19_999)), before);
  const old = new Set(nodesOf(before));
  expect(nodesOf(after).filter((node) => !old.has(node))).toHaveLength(3);
  expect([monoid.result(before), monoid.result(after)]).toEqual([19_999, 19_998]);
});
