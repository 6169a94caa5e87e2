import type { Measure } from "../definitions/model.js";
import { CODES_PER_REGISTER } from "../measures/hyperloglog.js";
import { integerTotal, isCoded, type State, type Total } from "../measures/measures.js";
import type { CodedSketch } from "../measures/monoid.js";
import { codeColumnOf } from "./code-columns.js";
import { asDouble, type Dialect } from "./dialect.js";
import { filterSql } from "./filter-sql.js";
import { momentsSql } from "./moments-sql.js";
import { netCount, type MeasureSql, type SqlCell, type SqlInput } from "./sql-parts.js";

export type { SqlCell };

export function measureSql(dialect: Dialect, measure: Measure, signed: boolean): MeasureSql {
  const { op, field, monoid, where, index } = measure;
  const filter = filterSql(dialect, where);
  const column = field ? dialect.column(field.name) : "1";
  const value = where.length > 0 ? `CASE WHEN ${filter} THEN ${column} END` : column;
  const input = { dialect, signed, takes: `${column} IS NOT NULL AND ${filter}`, value };
  if (isCoded(monoid)) return sketchSql(input, measure, monoid);
  if (op === "count") {
    return {
      aggregates: { [`_${index}`]: netCount(input) },
      result: `_${index}`,
      decode: (record, start) => Number(record[start]),
    };
  }
  return monoid.inverse ? momentsSql(input, measure) : scalarSql(input, measure);
}

function scalarSql({ dialect, value: input }: SqlInput, { op, field, index }: Measure): MeasureSql {
  const main = `_${index}`;
  const count = `_${index}_count`;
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

/** A slot is one value of a set, one register with its largest code, or one code with its count. */
function sketchSql({ dialect, signed, takes }: SqlInput, measure: Measure, sketch: CodedSketch<State>): MeasureSql {
  const { field, index } = measure;
  if (!field) throw new TypeError(`The sketch ${measure.name} has no field`);
  const coded = codeColumnOf(measure);
  const input = dialect.column((coded ?? field).name);
  const code = sketch.kind === "hll" ? `max(${input})` : input;
  const by = sketch.kind === "hll" ? `floor(${input} / ${CODES_PER_REGISTER})` : input;
  const counted = sketch.kind === "dd" || sketch.kind === "tally";
  return {
    aggregates: {
      [`_${index}`]: coded || dialect.types[field.type] === "BIGINT" ? asDouble(code) : code,
      ...(counted && { [`_${index}_count`]: asDouble(signed ? "sum(_sign)" : "count(*)") }),
    },
    slots: { where: takes, by: [by], having: signed ? "sum(_sign) <> 0" : undefined },
    decode(record, start) {
      const found = record[start] ?? null;
      return found === null ? sketch.empty : sketch.ofCode(found, counted ? Number(record[start + 1]) : 1);
    },
  };
}
