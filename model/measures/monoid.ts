import type { Value } from "../values/value.js";

/**
 * `combine` is associative and commutative, with `empty` as its identity. That is why events can be split among
 * lanes, deltas and layers in any way, and merged in any order. States are plain JSON, and never change.
 */
export interface Monoid<S> {
  readonly empty: S;
  /** The state of a single value, which is never null. */
  of(value: Value): S;
  combine(a: S, b: S): S;
  result(state: S): number | null;
}

/**
 * A monoid whose state grows with the values that it has seen. It sorts them into slots, so SQL can build it by
 * grouping alone, and its result depends only on which values there were, not on how they were split.
 */
export interface Sketch<S> extends Monoid<S> {
  readonly kind: "set" | "hll" | "dd";
  /** A value's code, which the archive keeps for SQL to group by. Without this, a value is its own code. */
  readonly encode?: (value: Value) => number;
  /** The state of `count` values that have this code. */
  ofCode(code: Value, count: number): S;
  accumulator(): Accumulator<S>;
}

/** Combines many states in place, so that each costs its own size and not the size of the total. */
export interface Accumulator<S> {
  add(state: S): void;
  total(): S;
}

export function totalOf<S>(accumulator: Accumulator<S>, states: Iterable<S>): S {
  for (const state of states) accumulator.add(state);
  return accumulator.total();
}

/** Works out each state's result once. Sorting asks for it at every comparison. */
export function remembered<S extends object>(result: (state: S) => number | null): (state: S) => number | null {
  const known = new WeakMap<S, number | null>();
  return (state) => {
    let found = known.get(state);
    if (found === undefined) known.set(state, (found = result(state)));
    return found;
  };
}
