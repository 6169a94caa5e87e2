import type { Row, View } from "../definitions/model.js";
import { entriesOfList } from "../measures/list.js";
import type { FieldType, Value } from "../values/value.js";
import { cellOf } from "./rows.js";

/** A row as GraphQL gives it. */
export function objectOf({ columns }: Pick<View, "columns">, row: Row): Record<string, unknown> {
  const shown = (value: Value | null, type: FieldType | undefined) =>
    type === "time" && value !== null ? new Date(value as number).toISOString() : value;
  const object: Record<string, unknown> = {};
  for (const column of columns) {
    const cell = cellOf(row, column);
    object[column.name] =
      column.kind === "measure" && column.op === "list"
        ? entriesOfList(column.name, cell).map(({ by, value }) => ({
            by: shown(by, column.by?.type),
            value: shown(value, column.field?.type),
          }))
        : shown(cell, column.type);
  }
  return object;
}
