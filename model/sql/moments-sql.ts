import type { Measure } from "../definitions/model.js";
import { exactOf } from "../measures/exact.js";
import { isSketch } from "../measures/measures.js";
import type { Moments } from "../measures/moments.js";
import { asDouble } from "./dialect.js";
import { netCount, type MeasureSql, type SqlCell, type SqlInput } from "./sql-parts.js";

/**
 * Exact sums in SQL, which can sum only integers without rounding. A float is therefore taken as an integer times a
 * power of two, and each power has a slot of its own.
 */
export function momentsSql(input: SqlInput, { op, field, monoid, index }: Measure): MeasureSql {
  const { dialect, signed, takes, value } = input;
  const exponent = field?.type === "integer" ? undefined : exponentOf(value);
  const units = exponent ? `CAST(${value} / pow(${asDouble("2")}, ${exponent}) AS BIGINT)` : value;
  const total = (integer: string): string =>
    `CAST(${dialect.exactSum(signed ? `${integer} * _sign` : integer)} AS ${dialect.types.string})`;
  const count = `_${index}_count`;
  const sum = `_${index}`;
  const aggregates = {
    [count]: netCount(input),
    [sum]: total(units),
    [`_${index}_exponent`]: asDouble(exponent ?? "0"),
  };
  const decode = (record: readonly SqlCell[], start: number): Moments => [
    Number(record[start]),
    exactOf({ mantissa: BigInt(record[start + 1] ?? 0), exponent: Number(record[start + 2]) }),
  ];
  if (isSketch(monoid)) return { aggregates, slots: { where: takes, by: exponent ? [exponent] : [] }, decode };
  const result =
    op === "sum"
      ? `CASE WHEN ${count} <> 0 OR ${sum} <> '0' THEN ${asDouble(sum)} END`
      : `CASE WHEN ${count} > 0 THEN ${asDouble(sum)} / ${count} END`;
  return { aggregates, result, decode };
}

/**
 * A power of two of which the float is a whole multiple, below 2^60 times. It has a bit to spare on both sides, so it
 * does not matter how an engine rounds a logarithm. Four binades share one, which makes for fewer slots.
 */
function exponentOf(float: string): string {
  return `greatest(floor(log2(CASE WHEN ${float} = 0 THEN 1 ELSE abs(${float}) END) / 4) * 4 - 54, -1074)`;
}
