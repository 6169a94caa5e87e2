/** Sums and products of doubles, without rounding. Every double is a binary fraction, and so are those. */

/** `mantissa` × 2^`exponent`. */
export interface Fraction {
  readonly mantissa: bigint;
  readonly exponent: number;
}

/** A fraction as JSON, in its one form: the double that equals it, or else an odd mantissa, `p` and the exponent. */
export type Exact = number | string;

const DOUBLE_BITS = 53;
const LEAST_EXPONENT = -1074;
const OVERFLOW_EXPONENT = 1024;

const bytes = new DataView(new ArrayBuffer(8));

export function fractionOf(exact: Exact): Fraction {
  if (typeof exact === "string") {
    const split = exact.indexOf("p");
    return { mantissa: BigInt(exact.slice(0, split)), exponent: Number(exact.slice(split + 1)) };
  }
  if (Number.isInteger(exact)) return { mantissa: BigInt(exact), exponent: 0 };
  bytes.setFloat64(0, exact);
  const biased = (bytes.getUint16(0) >> 4) & 0x7ff;
  const exponent = LEAST_EXPONENT + Math.max(biased - 1, 0);
  return { mantissa: BigInt(exact / 2 ** exponent), exponent };
}

export function exactOf(fraction: Fraction): Exact {
  if (fraction.mantissa === 0n) return 0;
  const zeros = bitsOf(fraction.mantissa & -fraction.mantissa) - 1;
  const mantissa = fraction.mantissa >> BigInt(zeros);
  const exponent = fraction.exponent + zeros;
  const bits = bitsOf(mantissa);
  const isDouble = bits <= DOUBLE_BITS && exponent >= LEAST_EXPONENT && bits + exponent <= OVERFLOW_EXPONENT;
  return isDouble ? Number(mantissa) * 2 ** exponent : `${mantissa}p${exponent}`;
}

export function plus(a: Fraction, b: Fraction): Fraction {
  if (a.exponent > b.exponent) return plus(b, a);
  return { mantissa: a.mantissa + (b.mantissa << BigInt(b.exponent - a.exponent)), exponent: a.exponent };
}

export function times(a: Fraction, b: Fraction): Fraction {
  return { mantissa: a.mantissa * b.mantissa, exponent: a.exponent + b.exponent };
}

export function exactSum(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const sum = a + b;
    // Taking the larger operand from a sum never rounds, so this holds only if the sum did not.
    if (sum - a === b && sum - b === a) return sum;
  }
  return exactOf(plus(fractionOf(a), fractionOf(b)));
}

export function negated(exact: Exact): Exact {
  if (typeof exact === "number") return 0 - exact;
  return exact.startsWith("-") ? exact.slice(1) : `-${exact}`;
}

/** The double that is nearest to a sum of doubles. */
export function nearestTo(exact: Exact): number {
  if (typeof exact === "number") return exact;
  const { mantissa, exponent } = shortened(fractionOf(exact));
  return Number(mantissa) * 2 ** exponent;
}

/** The square root of `fraction / divisor`, also where the fraction itself is beyond the range of a double. */
export function rootOf(fraction: Fraction, divisor: number): number {
  const { mantissa, exponent } = shortened(fractionOf(exactOf(fraction)));
  const half = Math.floor(exponent / 2);
  const quarter = Math.floor(half / 2);
  return Math.sqrt((Number(mantissa) * 2 ** (exponent - 2 * half)) / divisor) * 2 ** quarter * 2 ** (half - quarter);
}

/** At most 64 bits, which round to the same double: the last one is set if any that were cut off was. */
function shortened({ mantissa, exponent }: Fraction): Fraction {
  const excess = Math.max(bitsOf(mantissa) - 64, 0);
  const kept = mantissa >> BigInt(excess);
  return { mantissa: kept << BigInt(excess) === mantissa ? kept : kept | 1n, exponent: exponent + excess };
}

function bitsOf(integer: bigint): number {
  const digits = (integer < 0n ? -integer : integer).toString(16);
  return 4 * (digits.length - 1) + 32 - Math.clz32(Number.parseInt(digits.charAt(0), 16));
}
