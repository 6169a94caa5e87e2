import { compareValues, type Value } from "./value.js";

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

/** The values that the condition lists, ascending and each once. No other can pass it. Undefined if it lists none. */
export function pointsOf({ eq, in: among }: Condition): Value[] | undefined {
  return eq === undefined ? among && [...new Set(among)].sort(compareValues) : [eq];
}
