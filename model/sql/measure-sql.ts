import type { Measure } from "../definitions/model.js";
import { CODES_PER_REGISTER } from "../measures/hyperloglog.js";
import { integerTotal, isSketch, type State, type Total } from "../measures/measures.js";
import type { Sketch } from "../measures/monoid.js";
import type { Value } from "../values/value.js";
import { codeColumnOf } from "./code-columns.js";
import type { Dialect } from "./dialect.js";
import { filterSql } from "./filter-sql.js";

export type SqlCell = Value | null;

export interface MeasureSql {
  /** The measure's columns in a record, in order, each with the aggregate that fills it. */
  readonly aggregates: Readonly<Record<string, string>>;
  /** For a sketch: which events it takes, and what it groups them by within a key. `aggregates` are then per slot. */
  readonly slots?: { readonly where: string; readonly by: string };
  /** The very double that the monoid's `result` gives, so that SQL and JavaScript rank rows alike. A sketch has none. */
  readonly result?: string;
  /** Reads the measure's columns from a record in which they begin at `start`. */
  decode(record: readonly SqlCell[], start: number): State;
}

export function measureSql(dialect: Dialect, measure: Measure): MeasureSql {
  const { monoid, where } = measure;
  const filter = filterSql(dialect, where);
  return isSketch(monoid) ? sketchSql(dialect, measure, monoid, filter) : scalarSql(dialect, measure, filter);
}

export function asDouble(number: string): string {
  return `CAST(${number} AS DOUBLE)`;
}

function scalarSql(dialect: Dialect, { op, field, where, index }: Measure, filter: string): MeasureSql {
  const value = field ? dialect.column(field.name) : "1";
  const input = where.length > 0 ? `CASE WHEN ${filter} THEN ${value} END` : value;
  const [main, count] = [`_${index}`, `_${index}_count`];
  const aggregate =
    field?.type === "integer" && (op === "sum" || op === "avg")
      ? `CAST(${dialect.exactSum(input)} AS ${dialect.types.string})`
      : asDouble(`${op === "avg" ? "sum" : op}(${input})`);
  const total = (record: readonly SqlCell[], start: number): Total => {
    const cell = record[start];
    return typeof cell === "string" ? integerTotal(cell) : (cell as number | null);
  };
  if (op !== "avg") return { aggregates: { [main]: aggregate }, result: asDouble(main), decode: total };
  return {
    aggregates: { [main]: aggregate, [count]: asDouble(`count(${input})`) },
    result: `${asDouble(main)} / ${count}`,
    decode: (record, start) => ({ sum: total(record, start), count: Number(record[start + 1]) }),
  };
}

/** A slot is one value of a set, one register with its largest code, or one bucket with its count. */
function sketchSql(dialect: Dialect, measure: Measure, sketch: Sketch<State>, filter: string): MeasureSql {
  const { field, index } = measure;
  if (!field) throw new TypeError(`The sketch ${measure.name} has no field`);
  const coded = codeColumnOf(measure);
  const input = dialect.column((coded ?? field).name);
  const [code, by] =
    sketch.kind === "hll" ? [`max(${input})`, `floor(${input} / ${CODES_PER_REGISTER})`] : [input, input];
  const counted = sketch.kind === "dd";
  return {
    aggregates: {
      [`_${index}`]: coded || dialect.types[field.type] === "BIGINT" ? asDouble(code) : code,
      ...(counted && { [`_${index}_count`]: asDouble("count(*)") }),
    },
    slots: { where: `${input} IS NOT NULL AND ${filter}`, by },
    decode(record, start) {
      const found = record[start] ?? null;
      return found === null ? sketch.empty : sketch.ofCode(found, counted ? Number(record[start + 1]) : 1);
    },
  };
}
