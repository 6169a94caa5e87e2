import type { Value } from "../values/value.js";
import type { CodedSketch, Monoid, Placed } from "./monoid.js";
import { compareCodes, greatestOf, leastOf, tallied, type Tally } from "./tally.js";

/** Keeps the one value that has the least or the greatest place. On a tie, the value itself decides. */
export function firstOrLast(op: "first" | "last"): Monoid<Placed | null> {
  const direction = op === "first" ? -1 : 1;
  return {
    empty: null,
    of: (value, by = value) => [by, value],
    combine: (a, b) => (a && b ? (direction * compareCodes(a, b) >= 0 ? a : b) : (a ?? b)),
    result: (state) => state?.[1] ?? null,
  };
}

/** The least or greatest of values that can be taken back. It must keep them all, since any may come to be the one. */
export function signedExtreme(op: "min" | "max" | "first" | "last"): CodedSketch<Tally> {
  const endOf = op === "min" || op === "first" ? leastOf : greatestOf;
  return tallied((tally): Value | null => {
    const code = endOf(tally) ?? null;
    return typeof code === "object" ? (code?.[1] ?? null) : code;
  });
}
