import type { Column, Row } from "../definitions/model.js";
import { pointsOf, valueTest, type Condition } from "../values/condition.js";
import { mapTests, predicateOf, requiredTests, type Filter } from "../values/filter.js";
import type { Value } from "../values/value.js";
import { cellOf } from "./rows.js";

export interface ColumnTest {
  readonly column: Column;
  readonly condition: Condition;
}

/** Conditions on a view's columns. One column may have several. */
export type RowFilter = Filter<ColumnTest>;

export function rowTest(where: RowFilter): (row: Row) => boolean {
  return predicateOf(where, ({ column, condition }) => {
    const passes = valueTest(condition);
    return (row: Row) => passes(cellOf(row, column));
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
