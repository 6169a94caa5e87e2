import type { EventFilter, Field } from "../definitions/model.js";
import type { Condition } from "../values/condition.js";
import type { Value } from "../values/value.js";
import type { Dialect } from "./dialect.js";

const COMPARISONS = [
  ["eq", "="],
  ["ne", "<>"],
  ["gt", ">"],
  ["gte", ">="],
  ["lt", "<"],
  ["lte", "<="],
] as const;

/** The filter as a SQL condition. */
export function filterSql(dialect: Dialect, filter: EventFilter): string {
  return allOf(filter.map(({ field, condition }) => fieldFilter(dialect, field, condition)));
}

function fieldFilter(dialect: Dialect, field: Field, condition: Condition): string {
  const column = dialect.column(field.name);
  const test = (value: string): string => valueFilter(dialect, field, value, condition);
  if (!field.list) return test(column);
  const whenEmpty = test(`CAST(NULL AS ${dialect.types[field.type]})`);
  return `CASE WHEN ${dialect.length(column)} = 0 THEN ${whenEmpty} ELSE ${dialect.some(column, test)} END`;
}

function valueFilter(dialect: Dialect, field: Field, value: string, condition: Condition): string {
  const constant = (operand: Value): string => constantSql(dialect, field, operand);
  const tests = COMPARISONS.flatMap(([name, operator]) => {
    const operand = condition[name];
    return operand === undefined ? [] : [`${value} ${operator} ${constant(operand)}`];
  });
  const { in: among, startsWith, isNull } = condition;
  if (among) tests.push(among.length > 0 ? `${value} IN (${among.map(constant).join(", ")})` : "false");
  if (startsWith !== undefined) tests.push(dialect.startsWith(value, constant(startsWith)));
  if (isNull !== undefined) tests.push(`${value} IS ${isNull ? "NULL" : "NOT NULL"}`);
  return allOf(tests);
}

/** Users' text enters the SQL only as hexadecimal digits, so no engine's quotes, escapes or variables apply to it. */
function constantSql(dialect: Dialect, { type }: Field, value: Value): string {
  if (typeof value === "string") return dialect.fromHex(Buffer.from(value).toString("hex"));
  return `CAST('${value}' AS ${dialect.types[type]})`;
}

function allOf(tests: readonly string[]): string {
  return tests.length > 0 ? `(${tests.join(" AND ")})` : "true";
}
