import type { Value } from "../values/value.js";

/**
 * `combine` is associative and commutative, with `empty` as its identity. That is why events can be split among
 * lanes, deltas and layers in any way, and merged in any order. States are plain JSON, and never change.
 */
export interface Monoid<S> {
  readonly empty: S;
  /** The state of a single value, which is never null. `by` is its place, for a measure that puts values in order. */
  of(value: Value, by?: Value): S;
  combine(a: S, b: S): S;
  /** Makes the monoid a group: a state and its inverse combine to `empty` itself. A signed view's measures have it. */
  inverse?(state: S): S;
  result(state: S): Value | null;
}

/**
 * A monoid whose state SQL builds by grouping a key's values into slots. Its result depends only on which values there
 * were, not on how they were split. The state may grow with the values.
 */
export interface Sketch<S> extends Monoid<S> {
  readonly kind: "set" | "hll" | "dd" | "tally" | "moments";
  accumulator(): Accumulator<S>;
}

export type Placed = readonly [by: Value, value: Value];

/** What a sketch keeps of a value. */
export type Code = Value | Placed;

/** Turns a value into a number that the archive keeps for SQL to group by. */
export interface Coding {
  readonly name: "hll" | "dd";
  readonly encode: (value: Value) => number;
}

export interface CodedSketch<S> extends Sketch<S> {
  /** Without one, a value is its own code. */
  readonly coding?: Coding | undefined;
  /** The state of `count` values that have this code. */
  ofCode(code: Code, count: number): S;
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

/** The state of so many copies. A negative number takes them back, which needs an inverse. */
export function repeated<S>(monoid: Monoid<S>, state: S, times: number): S {
  if (times < 0) return repeated(monoid, (monoid.inverse as (state: S) => S)(state), -times);
  if (times < 2 || state === monoid.empty) return times === 0 ? monoid.empty : state;
  const half = repeated(monoid, monoid.combine(state, state), Math.floor(times / 2));
  return times % 2 === 0 ? half : monoid.combine(half, state);
}
