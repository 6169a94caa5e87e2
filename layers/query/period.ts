import type { Dimension, QuestionParts, View } from "../../model/definitions/model.js";
import type { RowFilter } from "../../model/rows/row-filter.js";
import { windowAt } from "../../model/rows/window.js";
import { Calendar, momentOf, offsetAt, UTC } from "../../model/time/calendar.js";
import { bucketOf, GRAINS, isBoundary, LONGEST, monthsIn, nestsIn } from "../../model/time/grain.js";
import type { CalendarShift } from "../../model/time/shift.js";
import { badInput } from "../../runtime/errors.js";

/** Keeps every range inside the times that a `Date` can hold. */
const MAX_SPAN = 10_000 * LONGEST.year;

/** Its ends lie between stored buckets. An end that is missing is open. */
export interface TimeRange {
  /** Inclusive. */
  readonly from?: number;
  /** Exclusive. */
  readonly until?: number;
}

/** The stretch of a view's time that `last` and `during` choose together. */
export class Period {
  readonly #view: View;
  readonly #last: number | undefined;
  readonly #zone: string;
  readonly #shift: CalendarShift | undefined;
  readonly #fixed: TimeRange;
  readonly #latest: { readonly calendar: Calendar; readonly buckets: number; readonly complete: boolean } | undefined;

  constructor(view: View, { last, during = {}, shift, zone = UTC, weekStart }: QuestionParts) {
    this.#view = view;
    this.#last = last;
    this.#zone = zone;
    this.#shift = shift;
    const { from, to, last: buckets, grain, complete = false } = during;
    const start = from && momentOf(from, zone);
    const end = to && momentOf(to.form === "date" ? { ...to, time: to.time + LONGEST.day } : to, zone);
    if (start !== undefined && end !== undefined && (start > end || (start === end && to?.form === "date"))) {
      throw badInput("`during.from` is after `during.to`. Swap them.");
    }
    this.#checkBound("`during.from`", start);
    this.#checkBound("`during.to`", end);
    this.#fixed = { from: start, until: end };

    if (buckets === undefined && !grain && !complete) return;
    if (buckets === undefined || !grain || (from ?? to)) {
      throw badInput("`during` takes either `from` and `to`, or `last` and `grain`, as in { last: 7, grain: DAY }.");
    }
    if (!Number.isInteger(buckets) || buckets < 1 || buckets * LONGEST[grain] > MAX_SPAN) {
      throw badInput(`\`during.last\` is ${buckets}, and must be at least 1, and at most 10,000 years.`);
    }
    this.#latest = { calendar: new Calendar(grain, zone, weekStart), buckets, complete };
  }

  /** Whether `during` moves with the clock. */
  get moves(): boolean {
    return this.#latest !== undefined;
  }

  /** When it next does. */
  movesAt(now: number): number {
    return this.#latest?.calendar.bucketAt(now).end ?? Infinity;
  }

  duringAt(now: number): TimeRange {
    if (!this.#latest) return this.#fixed;
    const { calendar, buckets, complete } = this.#latest;
    const present = calendar.bucketAt(now);
    const until = complete ? present.start : present.end;
    const from = calendar.startBefore(until, buckets);
    this.#checkBound("The start of `during`", from);
    this.#checkBound("The end of `during`", until);
    return { from, until };
  }

  /** Whatever the view's retention has left of it. */
  at(now: number): TimeRange {
    const during = this.duringAt(now);
    const window = windowAt({ ...this.#view, retention: undefined }, this.#last, now);
    if (!window) return during;
    const from = Math.max(window.from, during.from ?? -Infinity);
    const until = Math.min(window.until ?? Infinity, during.until ?? Infinity);
    return { from, until: Math.max(from, until) };
  }

  /**
   * The span that rows are compared with: the same one shifted, or else the equal one just before. Calendar buckets,
   * stored months and whole local days are counted as such, since their lengths vary.
   */
  before(now: number): TimeRange {
    const { from, until } = this.at(now);
    const shift = this.#shift;
    if (shift) {
      const [start, end] = [from, until].map((bound) => (bound === undefined ? bound : shift.back(bound)));
      this.#checkBound("The start of the shifted span", start);
      this.#checkBound("The end of the shifted span", end);
      return { from: start, until: end };
    }
    if (from === undefined || until === undefined) throw needsSpan();
    const latest = this.#last === undefined ? this.#latest : undefined;
    const calendar = latest?.calendar ?? this.#calendarOf(from, until);
    const start = calendar
      ? calendar.startBefore(from, latest?.buckets ?? calendar.bucketsBetween(from, until))
      : 2 * from - until;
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

export function needsSpan(): Error {
  return badInput("`_previous` and `_change` need a span. Set `last`, or `during` with both `from` and `to`.");
}
