import type { EventFilter, FieldValues } from "../definitions/model.js";
import { valueTest, type Condition } from "../values/condition.js";
import type { Value } from "../values/value.js";

/** A list passes when one of its elements does. An empty list is tested as null. */
function listTest(condition: Condition): (list: readonly Value[]) => boolean {
  const passes = valueTest(condition);
  return (list) => (list.length === 0 ? passes(null) : list.some(passes));
}

export function eventTest(filter: EventFilter): (fields: FieldValues) => boolean {
  const tests = filter.map(({ field, condition }) => {
    const [list, single] = [listTest(condition), valueTest(condition)];
    return (fields: FieldValues) => {
      const found = fields[field.index] ?? null;
      return isList(found) ? list(found) : single(found);
    };
  });
  return (fields) => tests.every((passes) => passes(fields));
}

export function isList(found: FieldValues[number]): found is readonly Value[] {
  return Array.isArray(found);
}
