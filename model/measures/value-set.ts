import { countWhile } from "../../runtime/arrays.js";
import type { Value } from "../values/value.js";
import type { CodedSketch } from "./monoid.js";

type Run = readonly Value[];

/** Sorted runs that share no value, each more than twice as long as the next. */
export type ValueSet = readonly Run[];

/**
 * An exact distinct count. A union shares the larger set's runs and adds one for the new values, merging only runs
 * of about its own length. So a few values cost about log n to add to a set of n, and earlier snapshots keep theirs.
 */
export const valueSet: CodedSketch<ValueSet> = {
  kind: "set",
  empty: [],
  of: (value) => [[value]],
  ofCode: (value) => [[value as Value]],
  result: sizeOf,

  combine(a, b) {
    const [larger, smaller] = sizeOf(a) >= sizeOf(b) ? [a, b] : [b, a];
    let added = smaller.flat().filter((value) => !larger.some((run) => holds(run, value)));
    if (added.length === 0) return larger;
    const runs = [...larger];
    for (let last; (last = runs.at(-1)) && last.length <= 2 * added.length; runs.pop()) added = last.concat(added);
    return [...runs, added.sort(ascending)];
  },

  accumulator() {
    const values = new Set<Value>();
    return {
      add(state) {
        for (const run of state) for (const value of run) values.add(value);
      },
      total: () => (values.size > 0 ? [[...values].sort(ascending)] : []),
    };
  },
};

function sizeOf(set: ValueSet): number {
  return set.reduce((size, run) => size + run.length, 0);
}

function holds(run: Run, value: Value): boolean {
  return run[countWhile(run, (each) => each < value)] === value;
}

/** JavaScript's own order, which is the fastest. No query ever sees it. */
function ascending(a: Value, b: Value): number {
  return a < b ? -1 : Number(a > b);
}
