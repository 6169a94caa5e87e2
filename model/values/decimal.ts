/** A decimal field's value is the double nearest to it. With this few digits, no two decimals share one. */
export const DECIMAL_DIGITS = 15;

export function unitsPerOne(scale: number): number {
  return Number(`1e${scale}`);
}

/**
 * Rounds a number half away from zero, to `scale` places. It goes by the digits as they are written, so 1.005 rounds
 * up, although the double nearest to it lies below.
 */
export function roundDecimal(written: string, scale: number): number {
  const [, sign, whole = "", fraction = "", exponent = "0"] = /^([+-]?)(\d*)\.?(\d*)(?:e(.+))?$/i.exec(written) ?? [];
  const digits = (whole + fraction).replace(/^0+/, "");
  const kept = digits.length - fraction.length + Number(exponent) + scale;
  if (digits === "" || kept < 0) return 0;
  if (kept > DECIMAL_DIGITS) {
    throw new Error(`a decimal has up to ${DECIMAL_DIGITS} digits, so ${DECIMAL_DIGITS - scale} before the point`);
  }
  const units = Number(digits.slice(0, kept).padEnd(kept, "0")) + Number(digits.charAt(kept) >= "5");
  return (sign === "-" ? 0 - units : units) / unitsPerOne(scale);
}

/** Gives the lower edge of a value's bin. The edges are decimals, so with a width of 0.1, one of them is 0.3 itself. */
export function binning(width: number): (value: number) => number {
  const [mantissa = "", power] = width.toExponential().split("e");
  const digits = mantissa.replace(".", "");
  const edge = (bin: number): number => {
    if (Number.isInteger(width)) return bin * width + 0; // Adding zero makes -0 a plain zero.
    return Number(`${BigInt(bin) * BigInt(digits)}e${Number(power) - digits.length + 1}`);
  };
  return (value) => {
    const bin = Math.floor(value / width);
    // Out here, doubles are further apart than the bins are wide.
    if (!Number.isSafeInteger(bin)) return value;
    const lower = edge(bin);
    if (lower > value) return edge(bin - 1);
    const upper = edge(bin + 1);
    return upper <= value ? upper : lower;
  };
}
