import type { Dimension, QuestionParts, Row, View } from "../../model/definitions/model.js";
import { bytesOfRow } from "../../model/rows/row-size.js";
import { combineRows, hasSketch, identityOf, resultsOf } from "../../model/rows/rows.js";
import type { Calendar } from "../../model/time/calendar.js";
import type { Duration } from "../../model/time/duration.js";
import { type Grain, LONGEST, monthsIn } from "../../model/time/grain.js";
import { badInput } from "../../runtime/errors.js";
import type { Budget } from "../budget/budget.js";
import { checkRowStates } from "../serving/view-size.js";
import type { RollUp } from "./roll-up.js";

/** Combining two sketches takes as long as reading this many rows, or longer. */
const SKETCH_EFFORT = 100;

/**
 * Makes each bucket's measures cover the earlier buckets of its series too: all of them, or those of a rolling span.
 * States are combined, not results, so a distinct count over seven days is that of the seven days.
 */
export class Accumulation {
  /** How many buckets each one covers, with itself. Infinite if it is cumulative. */
  readonly buckets: number;
  readonly #view: View;
  readonly #time: Dimension;
  readonly #calendar: Calendar | undefined;

  constructor({ view, rebucketing }: RollUp, { rolling, cumulative }: QuestionParts) {
    if (rolling && cumulative) throw badInput("`rolling` and `cumulative` exclude each other. Set one of them.");
    if (!view.time) throw badInput(`\`${rolling ? "rolling" : "cumulative"}\` needs the time. Keep it in \`groupBy\`.`);
    this.#view = view;
    this.#time = view.time;
    this.#calendar = rolling && rebucketing?.calendar;
    this.buckets = rolling ? bucketsIn(rolling, this.#calendar?.grain) : Infinity;
  }

  /** Where the rolling span of the bucket that holds the time begins. Undefined if it is cumulative. */
  reachOf(time: number): number | undefined {
    return this.#calendar?.startBefore(this.#calendar.bucketAt(time).start, this.buckets - 1);
  }

  /**
   * A row of results for each of `rows`. Those of `earlier` count in them, and get none of their own.
   * In both, each series is in the order of time. A row without a time is in no span, and stays as it is.
   */
  async over(rows: readonly Row[], earlier: readonly Row[], budget: Budget): Promise<Row[]> {
    const view = this.#view;
    const { index } = this.#time;
    const totals = new Map<unknown, SlidingTotal>();
    const totalFor = (row: Row): SlidingTotal => {
      const series = identityOf(view, row.with(index, null));
      const total = totals.get(series) ?? new SlidingTotal(view, index, budget);
      totals.set(series, total);
      return total;
    };
    for (const row of earlier) await totalFor(row).add(row);

    const reaches = new Map<number, number>();
    const results: Row[] = [];
    for (const row of rows) {
      const time = row[index] as number | null;
      let covered = row;
      if (time !== null) {
        const reach = reaches.get(time) ?? this.reachOf(time) ?? -Infinity;
        reaches.set(time, reach);
        const total = totalFor(row);
        await total.add(row);
        covered = (await total.since(reach)) ?? row;
        checkRowStates(view, [covered]);
      }
      const result = resultsOf(view, covered).with(index, time);
      budget.hold(bytesOfRow(result));
      results.push(result);
      if (budget.step()) await budget.pause();
    }
    return results;
  }
}

function bucketsIn({ milliseconds, months }: Duration, grain: Grain | undefined): number {
  if (!grain) throw badInput("`rolling` needs buckets of time. Set a `grain`.");
  const monthsEach = monthsIn(grain);
  const buckets = monthsEach ? (months ?? NaN) / monthsEach : milliseconds / LONGEST[grain];
  if (Number.isInteger(buckets)) return buckets;
  const example = monthsEach ? `, written in months or years like "P${2 * monthsEach}M"` : "";
  throw badInput(`\`rolling\` must be a whole number of ${grain}s${example}. Change it, or ask for a finer \`grain\`.`);
}

/**
 * The total of a queue of rows, as two stacks. Nothing is subtracted, which most measures cannot do, and yet a row
 * takes part in three combinations at most, however long the span is.
 */
class SlidingTotal {
  /** The older rows, with the oldest last. Each has its own key, and its states combined with all before it here. */
  readonly #leaving: Row[] = [];
  /** The newer rows, with the oldest first. */
  #arrived: Row[] = [];
  #totalArrived: Row | undefined;
  readonly #view: View;
  readonly #timeIndex: number;
  readonly #budget: Budget;

  constructor(view: View, timeIndex: number, budget: Budget) {
    this.#view = view;
    this.#timeIndex = timeIndex;
    this.#budget = budget;
  }

  async add(row: Row): Promise<void> {
    this.#arrived.push(row);
    this.#totalArrived = await this.#combined(row, this.#totalArrived);
  }

  /** Of the rows from that time on. The earlier ones are forgotten. */
  async since(time: number): Promise<Row | undefined> {
    const isTooOld = (row: Row | undefined): boolean => row !== undefined && Number(row[this.#timeIndex]) < time;
    while (isTooOld(this.#leaving.at(-1))) this.#leaving.pop();
    if (isTooOld(this.#arrived[0])) {
      for (const row of this.#arrived.filter((each) => !isTooOld(each)).reverse()) {
        this.#leaving.push(await this.#combined(row, this.#leaving.at(-1)));
      }
      this.#arrived = [];
      this.#totalArrived = undefined;
    }
    const oldest = this.#leaving.at(-1);
    return oldest ? this.#combined(oldest, this.#totalArrived) : this.#totalArrived;
  }

  /** Under the key of `row`. */
  async #combined(row: Row, other: Row | undefined): Promise<Row> {
    if (!other) return row;
    if (this.#budget.step(0, hasSketch(this.#view) ? SKETCH_EFFORT : 1)) await this.#budget.pause();
    return combineRows(this.#view, row, other);
  }
}
