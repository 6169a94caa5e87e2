import { at } from "../../runtime/arrays.js";
import { remembered } from "../../runtime/remembered.js";
import type { Value } from "../values/value.js";
import { totalOf, type Accumulator, type CodedSketch, type Coding } from "./monoid.js";
import { codeAt, countOf, tallied, type Tally } from "./tally.js";

/** A little under the promised 1%, which leaves room to round a result to `DIGITS`. */
const RELATIVE_ERROR = 0.0099;
const DIGITS = 5;

/** Each bucket ends this many times further from zero than it begins. */
const GROWTH = (1 + RELATIVE_ERROR) / (1 - RELATIVE_ERROR);
const LOG_GROWTH = Math.log(GROWTH);

/** The bucket that ends at 1. It is so high that the smallest positive double still has a positive bucket. */
const BUCKET_OF_ONE = 40_000;

const BUCKETS: Coding = { name: "dd", encode };

export interface DdSketch {
  /** The buckets in use, ascending. Zero has bucket 0, and -x has minus the bucket of x, so they sort as values do. */
  readonly buckets: readonly number[];
  /** How many values each of them holds. */
  readonly counts: readonly number[];
}

/**
 * The nearest-rank percentile, as SQL's `percentile_disc` gives it, to within 1%. Buckets are never collapsed, since
 * the result would then depend on the order of merging. There are 116 for each power of ten that the values span.
 */
export function percentile(p: number, ofIntegers: boolean): CodedSketch<DdSketch> {
  return {
    kind: "dd",
    empty: { buckets: [], counts: [] },
    coding: BUCKETS,
    of: (value) => ({ buckets: [encode(value)], counts: [1] }),
    ofCode: (code, count) => ({ buckets: [Number(code)], counts: [count] }),
    combine: (a, b) => totalOf(accumulator(), [a, b]),
    accumulator,
    result: remembered((state) => valueIn(bucketAt(state, p), ofIntegers)),
  };
}

/** The same percentile, of values that can be taken back. */
export function signedPercentile(p: number, ofIntegers: boolean): CodedSketch<Tally> {
  return tallied(
    (tally) => valueIn(codeAt(tally, percentileRank(p, countOf(tally))) as number | undefined, ofIntegers),
    BUCKETS,
  );
}

/** Which of this many values is the percentile, from 1 for the least. */
export function percentileRank(p: number, values: number): number {
  // In floats, 1.1% of 3,000 is a hair over 33, which must not make it the 34th value.
  return Math.max(1, Math.ceil(((p * values) / 100) * (1 - 4 * Number.EPSILON)));
}

function valueIn(bucket: number | undefined, ofIntegers: boolean): number | null {
  if (bucket === undefined) return null;
  return (ofIntegers ? onlyIntegerIn(bucket) : undefined) ?? middleOf(bucket);
}

function encode(value: Value): number {
  const number = Number(value);
  return number === 0 ? 0 : Math.sign(number) * (BUCKET_OF_ONE + Math.ceil(Math.log(Math.abs(number)) / LOG_GROWTH));
}

function accumulator(): Accumulator<DdSketch> {
  const totals = new Map<number, number>();
  return {
    add({ buckets, counts }) {
      buckets.forEach((bucket, index) => totals.set(bucket, (totals.get(bucket) ?? 0) + at(counts, index)));
    },
    total() {
      const buckets = [...totals.keys()].sort((a, b) => a - b);
      return { buckets, counts: buckets.map((bucket) => totals.get(bucket) ?? 0) };
    },
  };
}

function bucketAt({ buckets, counts }: DdSketch, p: number): number | undefined {
  const values = counts.reduce((sum, count) => sum + count, 0);
  const rank = percentileRank(p, values);
  let seen = 0;
  return buckets.find((_, index) => (seen += at(counts, index)) >= rank);
}

/** The value that is within the relative error of both ends of the bucket. */
function middleOf(bucket: number): number {
  const end = Math.exp((Math.abs(bucket) - BUCKET_OF_ONE) * LOG_GROWTH);
  return Math.sign(bucket) * Number((end * (1 - RELATIVE_ERROR)).toPrecision(DIGITS));
}

/** Up to about 50, each integer has a bucket to itself, so the percentile is known exactly. */
function onlyIntegerIn(bucket: number): number | undefined {
  const nearest = Math.round(middleOf(bucket));
  const inside = [nearest - 1, nearest, nearest + 1].filter((integer) => encode(integer) === bucket);
  return inside.length === 1 ? inside[0] : undefined;
}
