import {
  DuckDBBlobValue,
  DuckDBDecimalValue,
  DuckDBMapValue,
  DuckDBTimestampNanosecondsValue,
  DuckDBTimestampTZValue,
  DuckDBTimestampValue,
  DuckDBTypeId,
  JsonDuckDBValueConverter,
  type DuckDBMapType,
  type DuckDBValueConverter,
  type Json,
} from "@duckdb/node-api";

/** A Parquet value as JSON, with no digit lost: a number that a double cannot hold becomes a string. */
export const toJson: DuckDBValueConverter<Json> = (value, type, convert) => {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "number") {
    if (!Number.isFinite(value)) return String(value);
    return type.typeId === DuckDBTypeId.FLOAT ? shortestFloat(value) : value;
  }
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof DuckDBDecimalValue) return decimal(String(value));
  if (value instanceof DuckDBTimestampValue || value instanceof DuckDBTimestampTZValue) {
    return isoTime(value.micros * 1000n) ?? String(value);
  }
  if (value instanceof DuckDBTimestampNanosecondsValue)
    return (value.isFinite && isoTime(value.nanos)) || String(value);
  if (value instanceof DuckDBBlobValue) return Buffer.from(value.bytes).toString("base64");
  if (value instanceof DuckDBMapValue && value.entries.every(({ key }) => typeof key !== "object")) {
    const { valueType } = type as DuckDBMapType;
    return Object.fromEntries(
      value.entries.map((entry) => [String(entry.key), convert(entry.value, valueType, convert)]),
    );
  }
  return JsonDuckDBValueConverter(value, type, convert);
};

/** The 32-bit float nearest to 0.1 was written as 0.1, not as 0.10000000149011612. */
function shortestFloat(value: number): number {
  const candidates = [6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits)));
  return candidates.find((candidate) => Math.fround(candidate) === value) ?? value;
}

function decimal(digits: string): number | string {
  const number = Number(digits);
  const exact = String(number) === digits.replace(/\.0*$|(?<=\.\d*[1-9])0+$/, "");
  return exact && Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : digits;
}

/** Undefined for infinity. */
function isoTime(nanoseconds: bigint): string | undefined {
  const second = 1_000_000_000n;
  const fraction = ((nanoseconds % second) + second) % second;
  const date = new Date(Number((nanoseconds - fraction) / 1_000_000n));
  if (Number.isNaN(date.getTime())) return undefined;
  const decimals =
    fraction === 0n
      ? ""
      : `.${String(fraction)
          .padStart(9, "0")
          .replace(/(?:000)+$/, "")}`;
  return `${date.toISOString().slice(0, -5)}${decimals}Z`;
}
