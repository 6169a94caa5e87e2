import type { FieldValues, Stream } from "../definitions/model.js";
import type { Value } from "../values/value.js";
import { codeColumns } from "./code-columns.js";
import { DUCKDB_SQL } from "./dialect.js";

export interface ArchiveColumn {
  readonly name: string;
  /** As DuckDB names it. */
  readonly type: string;
  readonly read: (fields: FieldValues) => unknown;
}

/** One for each field, and one for each code that the views' sketches need. */
export function archiveColumnsOf({ fields, views }: Stream): ArchiveColumn[] {
  const ofFields = fields.map(({ name, type, list, index }): ArchiveColumn => ({
    name,
    type: `${DUCKDB_SQL.types[type]}${list ? "[]" : ""}`,
    read: (values) => values[index],
  }));
  const ofCodes = codeColumns(views).map(({ name, field, encode }): ArchiveColumn => ({
    name,
    type: "INTEGER",
    read: (values) => (values[field.index] === null ? null : encode(values[field.index] as Value)),
  }));
  return [...ofFields, ...ofCodes];
}
