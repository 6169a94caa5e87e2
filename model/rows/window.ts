import type { Dimension, View } from "../definitions/model.js";
import { bucketAfter, bucketOf, type Grain } from "../time/grain.js";

/** A refresh keeps this much more than the retention, for serving nodes whose clocks are behind its own. */
const CLOCK_MARGIN = 3_600_000;

/** The stored buckets that a query reads at one moment. They are never cut, so no event of the span is left out. */
export interface Window {
  /** Inclusive. */
  readonly from: number;
  /** Exclusive. Undefined under a retention alone, which keeps rows that lie in the future. */
  readonly until: number | undefined;
  /** When the clock will have moved either end. */
  readonly movesAt: number;
}

/** The buckets that overlap both the view's retention and the `last` milliseconds. Undefined if there is neither. */
export function windowAt({ time, retention }: View, last: number | undefined, now: number): Window | undefined {
  const span = Math.min(retention ?? Infinity, last ?? Infinity);
  if (!time || span === Infinity) return undefined;
  const step = stepOf(time);
  const until = last === undefined ? undefined : bucketAfter(now, step);
  const movesAt = Math.min(bucketAfter(now - span, step) + span, until ?? Infinity);
  return { from: bucketOf(now - span, step), until, movesAt };
}

/** The view as a refresh builds it at this moment: without the rows that its retention has let go. */
export function retained(view: View, now: number): View {
  const window = windowAt(view, undefined, now - CLOCK_MARGIN);
  if (!view.time || !window) return view;
  const where = [...view.where, { field: view.time.field, condition: { gte: window.from } }];
  return { ...view, where, keptFrom: window.from };
}

/** Over times without a grain, a window moves once a second. */
function stepOf(time: Dimension): Grain {
  return time.grain ?? "second";
}
