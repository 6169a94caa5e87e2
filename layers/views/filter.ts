import type { Column, EventFilter, FieldValues, Row, Value } from "./model.js";
import { compareValues } from "./order.js";
import { cellOf } from "./rows.js";

/** Tests on one value, all of which must hold. As in SQL, null passes none of them but `isNull: true`. */
export interface Condition {
  readonly eq?: Value;
  readonly ne?: Value;
  readonly in?: readonly Value[];
  readonly gt?: Value;
  readonly gte?: Value;
  readonly lt?: Value;
  readonly lte?: Value;
  readonly startsWith?: string;
  readonly isNull?: boolean;
}

/** Conditions on a view's columns, all of which must hold. */
export type RowFilter = readonly { readonly column: Column; readonly condition: Condition }[];

export function valueTest(condition: Condition): (value: Value | null) => boolean {
  const { eq, ne, gt, gte, lt, lte, startsWith, isNull } = condition;
  const among = condition.in && new Set(condition.in);
  const nullPasses = isNull !== false && (eq ?? ne ?? among ?? gt ?? gte ?? lt ?? lte ?? startsWith) === undefined;
  return (value) =>
    value === null
      ? nullPasses
      : isNull !== true &&
        (eq === undefined || value === eq) &&
        (ne === undefined || value !== ne) &&
        (among === undefined || among.has(value)) &&
        (gt === undefined || compareValues(value, gt) > 0) &&
        (gte === undefined || compareValues(value, gte) >= 0) &&
        (lt === undefined || compareValues(value, lt) < 0) &&
        (lte === undefined || compareValues(value, lte) <= 0) &&
        (startsWith === undefined || String(value).startsWith(startsWith));
}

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

export function rowTest(where: RowFilter): (row: Row) => boolean {
  const tests = where.map(({ column, condition }) => ({ column, passes: valueTest(condition) }));
  return (row) => tests.every(({ column, passes }) => passes(cellOf(row, column)));
}

/** The values that the condition lists, ascending and each once. No other can pass it. Undefined if it lists none. */
export function pointsOf({ eq, in: among }: Condition): Value[] | undefined {
  return eq === undefined ? among && [...new Set(among)].sort(compareValues) : [eq];
}
