import type { Dimension, View } from "../../model/definitions/model.js";
import type { RowFilter } from "../../model/rows/row-filter.js";
import { windowAt } from "../../model/rows/window.js";
import { Calendar, momentOf, offsetAt, UTC } from "../../model/time/calendar.js";
import { bucketOf, GRAINS, isBoundary, LONGEST, monthsIn, nestsIn } from "../../model/time/grain.js";
import type { WrittenTime } from "../../model/time/parse-time.js";
import { badInput } from "../../runtime/errors.js";

export interface PeriodParts {
  /** In milliseconds. */
  readonly last?: number;
  readonly during?: { readonly from?: WrittenTime; readonly to?: WrittenTime };
  readonly zone?: string;
}

/** Its ends lie between stored buckets. An end that is missing is open. */
export interface TimeRange {
  /** Inclusive. */
  readonly from?: number;
  /** Exclusive. */
  readonly until?: number;
}

/** The stretch of a view's time that `last` and `during` choose together. */
export class Period {
  readonly during: TimeRange;
  readonly #view: View;
  readonly #last: number | undefined;
  readonly #zone: string;

  constructor(view: View, { last, during: { from, to } = {}, zone = UTC }: PeriodParts) {
    this.#view = view;
    this.#last = last;
    this.#zone = zone;
    const start = from && momentOf(from, zone);
    const end = to && momentOf(to.form === "date" ? { ...to, time: to.time + LONGEST.day } : to, zone);
    if (start !== undefined && end !== undefined && (start > end || (start === end && to?.form === "date"))) {
      throw badInput("`during.from` is after `during.to`. Swap them.");
    }
    this.#checkBound("`during.from`", start);
    this.#checkBound("`during.to`", end);
    this.during = { from: start, until: end };
  }

  /** Whatever the view's retention has left of it. */
  at(now: number): TimeRange {
    const window = windowAt({ ...this.#view, retention: undefined }, this.#last, now);
    if (!window) return this.during;
    const from = Math.max(window.from, this.during.from ?? -Infinity);
    const until = Math.min(window.until ?? Infinity, this.during.until ?? Infinity);
    return { from, until: Math.max(from, until) };
  }

  /** The equal span just before. Stored months and whole local days are counted as such, since their lengths vary. */
  before(now: number): Required<TimeRange> {
    const { from, until } = this.at(now);
    if (from === undefined || until === undefined) {
      throw badInput("`_previous` and `_change` need a span. Set `last`, or `during` with both `from` and `to`.");
    }
    const calendar = this.#calendarOf(from, until);
    const start = calendar ? calendar.startBefore(from, calendar.bucketsBetween(from, until)) : 2 * from - until;
    this.#checkBound("The start of the span before", start);
    return { from: start, until: from };
  }

  #calendarOf(from: number, until: number): Calendar | undefined {
    const stored = this.#view.time?.grain;
    if (stored && monthsIn(stored)) return new Calendar(stored, UTC);
    const days = new Calendar("day", this.#zone);
    const isDays = this.#last === undefined && [from, until].every((end) => days.bucketAt(end).start === end);
    return isDays ? days : undefined;
  }

  #checkBound(subject: string, bound: number | undefined): void {
    const { time } = this.#view;
    if (bound === undefined || !time?.grain || isBoundary(bound, time.grain)) return;
    const stored = time.grain;
    const fitting = GRAINS.findLast((grain) => nestsIn(grain, stored) && isBoundary(bound, grain));
    const fix = fitting ? `give the dimension the grain "${fitting}"` : "take the dimension's grain away";
    const zone = offsetAt(bound, this.#zone) === 0 ? "" : `, in ${this.#zone},`;
    throw badInput(
      `${subject}${zone} is ${new Date(bound).toISOString()}, but \`${time.name}\` is stored by the UTC ${stored}, ` +
        `and the one from ${new Date(bucketOf(bound, stored)).toISOString()} cannot be divided. ` +
        `Move the bound, or ${fix} in the config.`,
    );
  }
}

/** The rows in the range. A null time is in none that has an end. */
export function within(time: Dimension | undefined, { from, until }: TimeRange = {}): RowFilter {
  return time && (from ?? until) !== undefined ? [{ column: time, condition: { gte: from, lt: until } }] : [];
}
