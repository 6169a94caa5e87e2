import { describe, expect, test } from "vitest";
import { monoidOf } from "../../model/measures/measures.js";
import { totalOf } from "../../model/measures/monoid.js";
import { dice, SEED } from "../support/random.js";

const stateOf = (sketch, values) => totalOf(sketch.accumulator(), values.map(sketch.of));
const range = (count, make = (n) => n) => Array.from({ length: count }, (_, n) => make(n));

describe(`approximate distinct (seed ${SEED})`, () => {
  const sketch = monoidOf({ op: "distinct", approximate: true }, "string");
  const users = (count, trial = 0) => range(count, (n) => `user-${SEED}-${trial}-${n}`);
  const errorAt = (count, trial) => sketch.result(stateOf(sketch, users(count, trial))) / count - 1;

  // 40,000 is where the classic estimator changes method, and is at its worst.
  test.each([10, 300, 2000, 2400, 40_000, 200_000])("of %i values is within four standard errors", (count) => {
    expect(Math.abs(errorAt(count))).toBeLessThan(4 * 0.0081);
  });

  test("has no bias, and a standard error under 1%", () => {
    const errors = range(25, (trial) => errorAt(10_000, trial));
    const mean = (list) => list.reduce((a, b) => a + b) / list.length;
    expect(Math.abs(mean(errors))).toBeLessThan(0.005);
    expect(Math.sqrt(mean(errors.map((error) => error ** 2)))).toBeLessThan(0.01);
  });

  test("is small for a small group, and never much over 16 KB", () => {
    const [few, most, many] = [3, 2100, 30_000].map((count) => JSON.stringify(stateOf(sketch, users(count))).length);
    expect(few).toBeLessThan(50);
    expect(Math.max(most, many)).toBeLessThan(16_500);
  });

  test("has one state for the same values, whether its parts were sparse or dense", () => {
    const values = users(6000);
    for (const cut of [0, 100, 1900, 3000]) {
      const [left, right] = [stateOf(sketch, values.slice(0, cut + 50)), stateOf(sketch, values.slice(cut))];
      expect([sketch.combine(left, right), sketch.combine(right, left)]).toEqual(
        range(2, () => stateOf(sketch, values)),
      );
    }
  });

  test("gives a value the code that stored sketches and archives have for it", () => {
    // SHA-256 of "abc" begins ba78 16bf8f01: register 0x3a78, and three zero bits before the first one.
    expect(sketch.of("abc")).toEqual({ registers: [0x3a78 * 64 + 4] });
  });
});

describe(`a percentile (seed ${SEED})`, () => {
  const roll = dice(SEED);

  test.each([
    ["a long tail", "number", () => 1 / (1 - roll.next()) ** 2],
    ["both signs and many zeros", "number", () => roll.pick([-1, 0, 1]) * roll.next() * 1000],
    ["every size", "number", () => roll.pick([-1, 1]) * 10 ** (roll.next() * 580 - 290)],
    ["powers of ten", "number", () => 10 ** (roll.below(9) - 4)],
    ["integers", "integer", () => roll.below(600) - 300],
    ["huge integers", "integer", () => roll.below(Number.MAX_SAFE_INTEGER)],
  ])("of %s is within 1% of the exact one", (_, type, draw) => {
    const values = range(2000, draw);
    const sorted = values.toSorted((a, b) => a - b);
    const state = stateOf(monoidOf({ op: "percentile", p: 50 }, type), values);
    for (const halves of range(201)) {
      const exact = sorted[Math.max(0, halves * 10 - 1)];
      const found = monoidOf({ op: "percentile", p: halves / 2 }, type).result(state);
      expect(Math.abs(found - exact), `p${halves / 2}`).toBeLessThanOrEqual(0.01 * Math.abs(exact));
    }
  });

  test("of integers up to 50 is exact", () => {
    const median = monoidOf({ op: "percentile", p: 50 }, "integer");
    const integers = range(101, (n) => n - 50);
    expect(integers.map((integer) => median.result(median.of(integer)))).toEqual(integers);
  });

  test("takes the nearest rank, whatever floats make of p times the count", () => {
    const sketch = monoidOf({ op: "percentile", p: 1.1 }, "integer");
    expect(
      sketch.result(
        stateOf(
          sketch,
          range(3000, (n) => (n < 33 ? 1 : 2)),
        ),
      ),
    ).toBe(1);
  });
});

test("an exact set takes new values without copying its old ones, and stays a few runs", () => {
  const sketch = monoidOf({ op: "distinct" }, "integer");
  const large = stateOf(
    sketch,
    range(20_000, (n) => 2 * n),
  );
  let state = large;
  for (const value of range(5000)) state = sketch.combine(state, sketch.of(value));
  expect([sketch.result(large), sketch.result(state)]).toEqual([20_000, 22_500]);
  expect(state[0]).toBe(large[0]);
  expect(state.length).toBeLessThan(Math.log2(22_500));
});
