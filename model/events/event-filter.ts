import type { Field, FieldValues } from "../definitions/model.js";
import { valueTest, type Condition } from "../values/condition.js";
import { predicateOf, type Filter } from "../values/filter.js";
import type { Value } from "../values/value.js";

/** A list passes when one of its elements does. An empty list is tested as null. */
function listTest(condition: Condition): (list: readonly Value[]) => boolean {
  const passes = valueTest(condition);
  return (list) => (list.length === 0 ? passes(null) : list.some(passes));
}

export function eventTest(
  filter: Filter<{ field: Pick<Field, "index">; condition: Condition }>,
): (fields: FieldValues) => boolean {
  return predicateOf(filter, ({ field, condition }) => {
    const listPasses = listTest(condition);
    const valuePasses = valueTest(condition);
    return (fields: FieldValues) => {
      const found = fields[field.index] ?? null;
      return isList(found) ? listPasses(found) : valuePasses(found);
    };
  });
}

export function isList(found: FieldValues[number]): found is readonly Value[] {
  return Array.isArray(found);
}
