import type { Column, Row } from "../definitions/model.js";
import { valueTest, type Condition } from "../values/condition.js";
import { cellOf } from "./rows.js";

/** Conditions on a view's columns, all of which must hold. */
export type RowFilter = readonly { readonly column: Column; readonly condition: Condition }[];

export function rowTest(where: RowFilter): (row: Row) => boolean {
  const tests = where.map(({ column, condition }) => ({ column, passes: valueTest(condition) }));
  return (row) => tests.every(({ column, passes }) => passes(cellOf(row, column)));
}
