import type { Row } from "../../model/definitions/model.js";
import { withLists, type RowFilter } from "../../model/rows/row-filter.js";
import { pointsOf, testsOrder, valueTest, type Condition } from "../../model/values/condition.js";
import { requiredTests } from "../../model/values/filter.js";
import { compareValues, type Value } from "../../model/values/value.js";
import { remembered } from "../../runtime/remembered.js";

/** A stretch of the key order: from `from` (inclusive) for as long as `holds`. */
export interface KeyRange {
  readonly from: Row | undefined;
  readonly holds: (row: Row) => boolean;
}

export const ALL_KEYS: readonly KeyRange[] = [{ from: undefined, holds: () => true }];

/** Ascending ranges that do not overlap and hold every matching row. `ALL_KEYS` if the filter does not narrow them. */
export const keyRanges = remembered(rangesOf);

function rangesOf(where: RowFilter): readonly KeyRange[] {
  const leading = requiredTests(withLists(where))
    .filter(({ column, condition }) => column.kind === "dimension" && column.index === 0 && !condition.ignoreCase)
    .map(({ condition }) => condition);
  for (const condition of leading) {
    const { startsWith } = condition;
    const points = pointsOf(condition);
    if (points) return points.map((point) => range(point, [{ eq: point }]));
    if (startsWith !== undefined) return [range(startsWith, [{ startsWith }])];
  }
  const bounded = leading.filter(testsOrder);
  if (bounded.length === 0) return ALL_KEYS;
  const from = bounded
    .flatMap(({ gt, gte }) => gt ?? gte ?? [])
    .sort(compareValues)
    .at(-1);
  return [
    range(
      from,
      bounded.map(({ lt, lte }) => ({ lt, lte })),
    ),
  ];
}

function range(from: Value | undefined, upTo: readonly Condition[]): KeyRange {
  const tests = upTo.map((condition) => valueTest({ ...condition, isNull: false }));
  return {
    from: from === undefined ? undefined : [from],
    holds: (row) => tests.every((passes) => passes(row[0] as Value | null)),
  };
}
