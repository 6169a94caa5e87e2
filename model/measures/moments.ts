import { remembered } from "../../runtime/remembered.js";
import { unitsPerOne } from "../values/decimal.js";
import { exactOf, exactSum, fractionOf, nearestTo, negated, plus, rootOf, times, type Exact } from "./exact.js";
import type { Accumulator, Monoid, Sketch } from "./monoid.js";

/**
 * How many values there are, their sum and, for a deviation, the sum of their squares. Nothing is rounded before the
 * result, so a value that is taken back leaves no residue, and large values that lie close together lose no digits.
 */
export type Moments = readonly [count: number, sum: Exact, squares?: Exact];

export type MomentOp = "sum" | "avg" | "stddev";

/** A decimal is summed in units of its last place, of which `scale` says how far behind the point it is. */
export function moments(op: MomentOp, scale = 0): Monoid<Moments> {
  const perOne = unitsPerOne(scale);
  const hasSquares = op === "stddev";
  return {
    empty: hasSquares ? [0, 0, 0] : [0, 0],
    of(value) {
      const units = scale > 0 ? Math.round(Number(value) * perOne) : Number(value);
      return hasSquares ? [1, units, squareOf(units)] : [1, units];
    },
    combine: ([count, sum, squares = 0], other) =>
      hasSquares
        ? [count + other[0], exactSum(sum, other[1]), exactSum(squares, other[2] ?? 0)]
        : [count + other[0], exactSum(sum, other[1])],
    inverse: ([count, sum, squares = 0]) =>
      hasSquares ? [0 - count, negated(sum), negated(squares)] : [0 - count, negated(sum)],
    result: {
      sum: ([count, sum]: Moments) => (count === 0 && sum === 0 ? null : inOnes(sum, scale)),
      avg: ([count, sum]: Moments) => (count > 0 ? nearestTo(sum) / (count * perOne) : null),
      stddev: remembered((state: Moments) => deviationOf(state, perOne)),
    }[op],
  };
}

/** SQL can sum floats exactly only in slots, by their size. */
export function floatMoments(op: MomentOp): Sketch<Moments> {
  const monoid = moments(op);
  const accumulator = (): Accumulator<Moments> => {
    let total = monoid.empty;
    return { add: (state) => void (total = monoid.combine(total, state)), total: () => total };
  };
  return { ...monoid, kind: "moments", accumulator };
}

function squareOf(value: number): Exact {
  if (Number.isInteger(value) && Number.isSafeInteger(value * value)) return value * value;
  const fraction = fractionOf(value);
  return exactOf(times(fraction, fraction));
}

function inOnes(units: Exact, scale: number): number {
  if (scale === 0 || typeof units === "number") return nearestTo(units) / unitsPerOne(scale);
  const { mantissa, exponent } = fractionOf(units);
  return Number(`${mantissa << BigInt(exponent)}e-${scale}`);
}

/** Only a net change can have a spread below zero. */
function deviationOf([count, sum, squares = 0]: Moments, perOne: number): number | null {
  if (count < 2) return null;
  const spread = plus(times(fractionOf(count), fractionOf(squares)), times(fractionOf(sum), fractionOf(negated(sum))));
  return spread.mantissa < 0n ? null : rootOf(spread, count * (count - 1)) / perOne;
}
