import type { Field, Measure, View } from "../definitions/model.js";
import { isCoded } from "../measures/measures.js";
import type { Value } from "../values/value.js";

/** A column of the archive that holds a sketch's code for a field's value, so that SQL need not hash or take logs. */
export interface CodeColumn {
  /** Begins with an underscore, as no field's name can. */
  readonly name: string;
  readonly field: Field;
  readonly encode: (value: Value) => number;
}

export function codeColumnOf({ field, monoid }: Measure): CodeColumn | undefined {
  if (!field || !isCoded(monoid) || !monoid.coding) return undefined;
  return { name: `_${monoid.coding.name}_${field.name}`, field, encode: monoid.coding.encode };
}

/** Those that the views need, each once. */
export function codeColumns(views: readonly View[]): CodeColumn[] {
  const columns = views.flatMap(({ measures }) => measures.flatMap((measure) => codeColumnOf(measure) ?? []));
  return [...new Map(columns.map((column) => [column.name, column])).values()];
}
