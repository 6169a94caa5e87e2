import type { Column, ColumnTest, Row } from "../definitions/model.js";
import { pointsOf, valueTest, type Condition } from "../values/condition.js";
import { mapTests, predicateOf, requiredTests, type Filter } from "../values/filter.js";
import type { Value } from "../values/value.js";
import { cellOf } from "./rows.js";

/** Conditions on a view's columns. One column may have several. */
export type RowFilter = Filter<ColumnTest>;

export function rowTest(where: RowFilter): (row: Row) => boolean {
  return predicateOf(withLists(where), ({ column, condition }) => {
    const passes = valueTest(condition);
    return (row: Row) => passes(cellOf(row, column));
  });
}

/** The same filter, with one test of a list for each `or` of values of one column, which is far less work. */
export function withLists(where: RowFilter): RowFilter {
  return where.map((clause) => {
    if (!("or" in clause)) return clause;
    const tests = clause.or.flatMap((branch) => (branch.length === 1 ? requiredTests(branch) : []));
    const column = tests[0]?.column;
    const values = tests.flatMap(({ column: own, condition }) =>
      own === column && condition.eq !== undefined && Object.keys(condition).length === 1 ? [condition.eq] : [],
    );
    return column && values.length === clause.or.length ? { column, condition: { in: values } } : clause;
  });
}

/** The conditions that the column meets in every row that passes. */
export function requiredOf(column: Column, where: RowFilter): Condition[] {
  return requiredTests(where).flatMap((test) => (test.column === column ? [test.condition] : []));
}

/** The only values that the column can have in a row that passes, ascending. Undefined if the filter lists none. */
export function possibleValuesOf(column: Column, where: RowFilter): Value[] | undefined {
  const conditions = requiredOf(column, where);
  const tests = conditions.map(valueTest);
  const listed = conditions.map(pointsOf).find((points) => points !== undefined);
  return listed?.filter((value) => tests.every((passes) => passes(value)));
}

/** As JSON, it is equal for equal filters on one view. */
export function rowFilterIdentity(where: RowFilter): unknown {
  return mapTests(where, ({ column, condition }) => [column.name, condition]);
}
