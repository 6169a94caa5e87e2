import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FIELD_TYPES_OF, isSketch, monoidOf } from "../../model/measures/measures.js";
import { totalOf } from "../../model/measures/monoid.js";
import { answer } from "../support/oracle.js";
import { SEED } from "../support/random.js";

const VALUES = {
  integer: fc.oneof(fc.integer(), fc.maxSafeInteger()),
  // Floats that add exactly. Others obey the laws only up to rounding.
  number: fc.integer().map((value) => value / 8),
  time: fc.integer({ min: -1e12, max: 4e12 }),
  string: fc.string(),
  boolean: fc.boolean(),
};

const VARIANTS = { distinct: [{}, { approximate: true }], percentile: [{ p: 0 }, { p: 50 }, { p: 100 }] };

const measures = Object.entries(FIELD_TYPES_OF).flatMap(([op, types]) =>
  (VARIANTS[op] ?? [{}]).flatMap((variant) => types.map((type) => [{ op, ...variant }, type])),
);

describe.each(measures)(`%j of %s (seed ${SEED})`, (measure, type) => {
  const monoid = monoidOf(measure, type);
  const { empty, combine } = monoid;
  const fold = (values) => values.map((value) => monoid.of(value)).reduce(combine, empty);
  // Few enough to repeat, which is what tells a set from a list.
  const repeating = fc.constantFrom(...fc.sample(VALUES[type], { seed: SEED, numRuns: 6 }));
  const values = fc.array(fc.oneof(VALUES[type], repeating), { maxLength: 8 });
  const state = values.map(fold);
  const law = (name, inputs, check) => test(name, () => fc.assert(fc.property(...inputs, check), { seed: SEED }));
  // One set can be divided into runs in many ways. Every other state has one form.
  const content = (each) => (Array.isArray(each) ? each.flat().sort() : each);
  const expectSame = (a, b) => void expect([content(a), monoid.result(a)]).toEqual([content(b), monoid.result(b)]);

  law("identity", [state], (a) => void expect([combine(a, empty), combine(empty, a)]).toEqual([a, a]));
  law("commutativity", [state, state], (a, b) => expectSame(combine(a, b), combine(b, a)));
  law("associativity", [state, state, state], (a, b, c) =>
    expectSame(combine(combine(a, b), c), combine(a, combine(b, c))),
  );
  law("a state survives JSON", [state], (a) => void expect(JSON.parse(JSON.stringify(a))).toEqual(a));
  law("combining changes neither operand", [state, state], (a, b) => {
    const before = structuredClone([a, b]);
    combine(a, b);
    expect([a, b]).toEqual(before);
  });
  law("any split gives the oracle's result", [values, values], (left, right) => {
    const stream = { fields: { x: { type } }, views: { view: { measures: { result: { ...measure, field: "x" } } } } };
    const events = [...left, ...right].map((x) => ({ x }));
    const [{ result }] = answer(stream, "view", events);
    const found = monoid.result(combine(fold(left), fold(right)));
    // Two of the values may share a register.
    expect(measure.approximate ? [result, result - 1] : [result]).toContain(found);
  });
  if (isSketch(monoid)) {
    law("accumulating is combining, and changes no operand", [fc.array(state, { maxLength: 5 })], (states) => {
      const before = structuredClone(states);
      expectSame(totalOf(monoid.accumulator(), states), states.reduce(combine, empty));
      expect(states).toEqual(before);
    });
  }
});

test("an integer sum keeps every digit on its way past 2^53 and back", () => {
  const { of, combine } = monoidOf({ op: "sum" }, "integer");
  const beyond = [Number.MAX_SAFE_INTEGER, 2].map(of).reduce(combine);
  expect(beyond).toBe("9007199254740993");
  expect(combine(beyond, of(-Number.MAX_SAFE_INTEGER))).toBe(2);
});
