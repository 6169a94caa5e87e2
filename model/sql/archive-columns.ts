import type { Field, FieldValue, FieldValues, Stream } from "../definitions/model.js";
import { isList } from "../events/event-filter.js";
import { codeColumns } from "./code-columns.js";
import { DUCKDB_SQL } from "./dialect.js";

export interface ArchiveColumn {
  readonly name: string;
  /** As DuckDB names it. */
  readonly type: string;
  readonly read: (fields: FieldValues) => unknown;
}

/** One for each field, and one for each code that the views need. */
export function archiveColumnsOf({ fields, views }: Stream): ArchiveColumn[] {
  const ofFields = fields.map((field): ArchiveColumn => ({
    name: field.name,
    type: shapedLike(field, DUCKDB_SQL.types[field.type]),
    read: (values) => values[field.index],
  }));
  const ofCodes = codeColumns(views).map(({ name, field, type, encode }): ArchiveColumn => {
    const coded = (found: FieldValue): FieldValue =>
      isList(found) ? found.map(coded) : found === null ? null : encode(found);
    return { name, type: shapedLike(field, type), read: (values) => coded(values[field.index] ?? null) };
  });
  return [...ofFields, ...ofCodes];
}

function shapedLike({ list, each }: Field, type: string): string {
  return `${type}${list ? "[]" : ""}${each ? "[]" : ""}`;
}
