import type { Column, Field, View } from "../definitions/model.js";
import { isCoded } from "../measures/measures.js";
import type { Value } from "../values/value.js";

/**
 * A column of the archive that holds what JavaScript makes of a field's values: a sketch's code, a part of a time or
 * the edge of a bin. So SQL need not hash, take logs or know a zone's rules, and no engine can differ on those.
 */
export interface CodeColumn {
  /** Begins with an underscore, as no field's name can. */
  readonly name: string;
  readonly field: Field;
  /** As DuckDB names it. */
  readonly type: "INTEGER" | "BIGINT" | "DOUBLE";
  readonly encode: (value: Value) => number;
}

export function codeColumnOf(column: Column): CodeColumn | undefined {
  if (column.kind === "dimension") {
    const { field, derivation } = column;
    const type = column.type === "integer" ? "BIGINT" : "DOUBLE";
    return derivation && { name: `_${derivation.name}_${field.name}`, field, type, encode: derivation.derive };
  }
  const { field, monoid } = column;
  if (!field || !isCoded(monoid) || !monoid.coding) return undefined;
  return { name: `_${monoid.coding.name}_${field.name}`, field, type: "INTEGER", encode: monoid.coding.encode };
}

/** Those that the views need, each once. */
export function codeColumns(views: readonly View[]): CodeColumn[] {
  const columns = views.flatMap((view) => view.columns.flatMap((column) => codeColumnOf(column) ?? []));
  return [...new Map(columns.map((column) => [column.name, column])).values()];
}
