import type { EventFilter, Field } from "../definitions/model.js";
import { TEXT_TESTS, withFoldedOperands, type Condition } from "../values/condition.js";
import { translate, type Filter, type Test } from "../values/filter.js";
import { variantsOf } from "../values/letter-case.js";
import type { FieldType, Value } from "../values/value.js";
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
  return logicSql(filter, ({ field, condition }) => fieldFilter(dialect, field, condition));
}

/** Any filter as a SQL condition, given that of each test. SQL's unknown counts as false, under a `not` too. */
export function logicSql<T extends Test>(filter: Filter<T>, test: (test: T) => string): string {
  return translate(filter, { test, all: allOf, any: anyOf, not: (part) => `(NOT coalesce(${part}, false))` });
}

function fieldFilter(dialect: Dialect, field: Field, condition: Condition): string {
  const column = dialect.column(field.name);
  const test = (value: string): string => conditionSql(dialect, field.type, value, condition);
  if (!field.list) return test(column);
  const whenEmpty = test(`CAST(NULL AS ${dialect.types[field.type]})`);
  return `CASE WHEN ${dialect.length(column)} = 0 THEN ${whenEmpty} ELSE ${dialect.some(column, test)} END`;
}

/** Whether `value`, which is SQL of the given type, meets the condition. */
export function conditionSql(dialect: Dialect, type: FieldType, value: string, condition: Condition): string {
  if (condition.ignoreCase) {
    const folded = withFoldedOperands(condition);
    return conditionSql(dialect, type, foldedSql(dialect, value, folded), folded);
  }
  const constant = (operand: Value): string => constantSql(dialect, type, operand);
  const tests = COMPARISONS.flatMap(([name, operator]) => {
    const operand = condition[name];
    return operand === undefined ? [] : [`${value} ${operator} ${constant(operand)}`];
  });
  const { in: among, isNull } = condition;
  if (among) tests.push(among.length > 0 ? `${value} IN (${among.map(constant).join(", ")})` : "false");
  for (const name of TEXT_TESTS) {
    const operand = condition[name];
    if (operand !== undefined) tests.push(dialect[name](value, constant(operand)));
  }
  if (isNull !== undefined) tests.push(`${value} IS ${isNull ? "NULL" : "NOT NULL"}`);
  return allOf(tests);
}

/** Folds only the letters that the operands have. No other can match, in whichever case it is. */
function foldedSql(dialect: Dialect, value: string, folded: Condition): string {
  const operands = [folded.eq, folded.ne, ...(folded.in ?? []), ...TEXT_TESTS.map((name) => folded[name])];
  const letters = [...new Set(operands.join(""))];
  const from = letters.flatMap(variantsOf).join("");
  const to = letters.map((letter) => letter.repeat(variantsOf(letter).length)).join("");
  return `translate(${value}, ${constantSql(dialect, "string", from)}, ${constantSql(dialect, "string", to)})`;
}

/** Users' text enters the SQL only as hexadecimal digits, so no engine's quotes, escapes or variables apply to it. */
function constantSql(dialect: Dialect, type: FieldType, value: Value): string {
  if (typeof value === "string") return dialect.fromHex(Buffer.from(value).toString("hex"));
  return `CAST('${value}' AS ${dialect.types[type]})`;
}

function allOf(tests: readonly string[]): string {
  return tests.length > 0 ? `(${tests.join(" AND ")})` : "true";
}

function anyOf(tests: readonly string[]): string {
  return tests.length > 0 ? `(${tests.join(" OR ")})` : "false";
}
