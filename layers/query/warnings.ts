import type { Measure, QuestionParts, View } from "../../model/definitions/model.js";
import { Calendar, UTC } from "../../model/time/calendar.js";
import { LONGEST } from "../../model/time/grain.js";
import type { Condition } from "../../model/values/condition.js";
import { testsIn } from "../../model/values/filter.js";
import type { Comparison } from "./comparisons.js";
import type { Period } from "./period.js";
import type { RollUp } from "./roll-up.js";
import { misplacedBounds } from "./time-bounds.js";

/** Goes with an answer that is right, but may not be to the question that was meant. */
export interface Warning {
  readonly code:
    | "BOUND_INSIDE_BUCKET"
    | "AMBIGUOUS_ID"
    | "EXTRA_BUCKET"
    | "UNEQUAL_PERIODS"
    | "NULL_AS_ZERO"
    | "SHARES_OVERLAP"
    | "TESTED_AFTER_ROLL_UP"
    | "CUT_SHORT"
    | "SET_ASIDE";
  readonly message: string;
}

/** How a question may be misread. A released query keeps its meaning, so each warning names the form that says more. */
export class Warnings {
  /** Whatever is selected. */
  readonly always: readonly Warning[];
  readonly #view: View;
  readonly #rollUp: RollUp;
  readonly #parts: QuestionParts;
  readonly #period: Period;

  constructor(view: View, rollUp: RollUp, parts: QuestionParts, period: Period) {
    this.#view = view;
    this.#rollUp = rollUp;
    this.#parts = parts;
    this.#period = period;
    const clocks = { calendar: rollUp.rebucketing?.calendar, zone: parts.zone ?? UTC };
    this.always = [
      ...misplacedBounds(view, parts.where, clocks).map((message) => ({
        code: "BOUND_INSIDE_BUCKET" as const,
        message,
      })),
      ...this.#extraBucket(),
      ...this.#testedAfterRollUp(),
      ...(parts.rolling ? this.#cutShort("`rolling`") : []),
    ];
  }

  /** Where it is selected, or sorted by. */
  about(comparison: Comparison, now: number): Warning[] {
    return comparison === "_share"
      ? this.#sharesOverlap()
      : [...this.#unequalPeriods(now), ...this.#cutShort("the span before")];
  }

  /** For a `_change` of a measure that is null in one of the spans. */
  nullAsZero({ name }: Measure): Warning {
    return this.#warning(
      "NULL_AS_ZERO",
      `\`_change.${name}\` took a null for 0, where a span has no value. \`_growth\` and \`_previous\` give null there.`,
    );
  }

  setAside(count: number): Warning {
    return this.#warning(
      "SET_ASIDE",
      `${count} of the records are set aside, and missing here, because a field cannot be read. "brackish status" says why.`,
    );
  }

  #extraBucket(): Warning[] {
    const grain = this.#parts.grain ?? this.#view.time?.grain;
    if (this.#parts.last === undefined || !grain || LONGEST[grain] < LONGEST.day) return [];
    const fix = `For whole ${grain}s, use \`during: { last: …, grain: ${grain.toUpperCase()} }\`.`;
    return [
      this.#warning(
        "EXTRA_BUCKET",
        `\`last\` takes every ${grain} that its span overlaps, which is one more than it says. ${fix}`,
      ),
    ];
  }

  #testedAfterRollUp(): Warning[] {
    const ends = testsIn(this.#parts.where).flatMap(({ column }) =>
      column.kind === "measure" && (column.op === "first" || column.op === "last") ? column : [],
    );
    if (!ends[0] || this.#rollUp.kept.length === this.#view.dimensions.length) return [];
    const message = `the condition on \`${ends[0].name}\` tests the one ${ends[0].op} value of each rolled-up row. To test each stored row first, give a stream \`rowsOf\` this view.`;
    return [this.#warning("TESTED_AFTER_ROLL_UP", message)];
  }

  #cutShort(what: string): Warning[] {
    const { time } = this.#view;
    const cuts = ({ gt, gte, eq, in: among, newerThan }: Condition) =>
      (gt ?? gte ?? eq ?? among ?? newerThan) !== undefined;
    if (!time || !testsIn(this.#parts.where).some(({ column, condition }) => column === time && cuts(condition)))
      return [];
    return [
      this.#warning(
        "CUT_SHORT",
        `\`where.${time.name}\` also takes events away from ${what}. Choose the time with \`during\`.`,
      ),
    ];
  }

  #sharesOverlap(): Warning[] {
    const list = this.#rollUp.kept.find(({ field }) => field.list);
    const faults = [
      list &&
        `\`_share\` is of the total over all elements of \`${list.name}\`, in which an event counts once for each, and not of the events.`,
      this.#parts.rolling &&
        "`_share` sets each rolling total against the plain total of the period, so it can pass 1.",
    ];
    return faults.flatMap((fault) => (fault ? this.#warning("SHARES_OVERLAP", fault) : []));
  }

  #unequalPeriods(now: number): Warning[] {
    const [{ from, until }, before] = [this.#period.at(now), this.#period.before(now)];
    if (this.#parts.shift || from === undefined || until === undefined || before.from === undefined) return [];
    const months = new Calendar("month", this.#parts.zone ?? UTC);
    const count = [from, until].every((end) => months.bucketAt(end).start === end)
      ? months.bucketsBetween(from, until)
      : 0;
    if (count === 0 || months.startBefore(from, count) === before.from) return [];
    const message = `the span before has as many days as this one, and so begins at ${new Date(before.from).toISOString()}. For whole months, set \`shift: "P${count}M"\`.`;
    return [this.#warning("UNEQUAL_PERIODS", message)];
  }

  #warning(code: Warning["code"], text: string): Warning {
    return { code, message: `In ${this.#view.name}, ${text}` };
  }
}
