export type FieldType = "string" | "integer" | "number" | "boolean" | "time";

/** A field's typed value. A time is milliseconds since 1970. */
export type Value = string | number | boolean;

/** Compares two values of one type. Strings go by code point, as UTF-8 bytes do in SQL. */
export function compareValues(a: Value, b: Value): number {
  return typeof a === "string" && typeof b === "string" ? compareStrings(a, b) : Number(a) - Number(b);
}

export function compareStrings(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let index = 0; index < shared; index++) {
    const left = a.charCodeAt(index);
    const right = b.charCodeAt(index);
    if (left !== right) return codePointRank(left) - codePointRank(right);
  }
  return a.length - b.length;
}

/** Surrogates stand for code points above U+FFFF, yet UTF-16 numbers them below U+E000. */
function codePointRank(unit: number): number {
  return unit >= 0xd800 && unit <= 0xdfff ? unit + 0x10000 : unit;
}
