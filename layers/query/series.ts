import { BTreeEx } from "sorted-btree/extended/index.js";
import type { Dimension, QuestionParts, Row, View } from "../../model/definitions/model.js";
import { type Change, rowOfChange } from "../../model/rows/change.js";
import { orderBy } from "../../model/rows/order.js";
import type { RowFilter } from "../../model/rows/row-filter.js";
import { bytesOfRow } from "../../model/rows/row-size.js";
import { combineRows, emptyRow } from "../../model/rows/rows.js";
import type { Window } from "../../model/rows/window.js";
import { at } from "../../runtime/arrays.js";
import type { Budget } from "../budget/budget.js";
import { sorted } from "../budget/sorting.js";
import { LiveResults } from "../serving/operator.js";
import type { Overlay } from "../serving/overlay.js";
import { Accumulation } from "./accumulate.js";
import { checkFilledSize, Filling } from "./fill.js";
import { heldRows, type HeldRows, statesOf } from "./held-rows.js";
import type { RollUp } from "./roll-up.js";

const NODE_SIZE = 32;

/** Rows of states by series, and within each by time. Those without a time come last. */
type Timeline = BTreeEx<Row, Row>;

interface Results extends HeldRows {
  /** The roll-up's rows with the filled ones, and those of the lead-up. */
  readonly timelines: readonly [shown: Timeline, earlier: Timeline];
  /** In a cumulative series, the total of all rows up to some time, under that time. Most changes come after it. */
  readonly totals: BTreeEx<string, Row>;
}

/** The roll-up that owns one belongs to one filter and window. */
const kept = new LiveResults<Results>();

/** The steps that go along a roll-up's time: filling its empty buckets, and then accumulating. */
export class TimeSeries {
  readonly #view: View;
  readonly #time: Dimension;
  readonly #filling: Filling | undefined;
  readonly #accumulation: Accumulation | undefined;

  /** Undefined if neither step is asked for. `where` is the filter on the stored view's dimensions. */
  static askedFor(rollUp: RollUp, parts: QuestionParts, where: RowFilter): TimeSeries | undefined {
    const filling = parts.fill ? new Filling(rollUp, where) : undefined;
    const accumulation = parts.rolling || parts.cumulative ? new Accumulation(rollUp, parts) : undefined;
    return (filling ?? accumulation) && new TimeSeries(rollUp.view, filling, accumulation);
  }

  private constructor(view: View, filling: Filling | undefined, accumulation: Accumulation | undefined) {
    this.#view = view;
    this.#time = view.time as Dimension; // Either step has refused a view without one.
    this.#filling = filling;
    this.#accumulation = accumulation;
  }

  /** How far back a series that starts at this time looks. Undefined if no further. */
  reachOf(start: number): number | undefined {
    return this.#accumulation?.reachOf(start);
  }

  /** `leadUp` is the same roll-up of what it looks back on. A change costs the buckets that it counts in. */
  async of(rolled: Overlay, leadUp: Overlay | undefined, window: Window | undefined, budget: Budget): Promise<Overlay> {
    const key = `${this.#filling !== undefined} ${this.#accumulation?.buckets}`;
    const { overlay } = await kept.of(rolled.batch, key, [rolled, leadUp], budget, {
      start: async () => this.#start(rolled, await statesOf(leadUp, budget), window, budget),
      advance: (known, changes) => this.#advance(known, changes, budget),
    });
    return overlay;
  }

  async #start(rolled: Overlay, earlier: Row[], window: Window | undefined, budget: Budget): Promise<Results> {
    if (this.#filling) checkFilledSize(rolled.batch.rowCount + rolled.newKeys);
    const present = await statesOf(rolled, budget);
    const all = present.concat((await this.#filling?.gapsIn(present, earlier, window, budget)) ?? []);
    const terms = [...this.#view.dimensions.filter((each) => each !== this.#time), this.#time];
    const { compare } = orderBy(
      this.#view,
      terms.map((column) => ({ column, descending: false })),
    );
    const [shown, before] = [await sorted(all, compare, budget), await sorted(earlier, compare, budget)];
    const timelineOf = (rows: Row[]): Timeline => BTreeEx.bulkLoad(rows.slice(), rows.slice(), NODE_SIZE, compare);

    const held = await heldRows(
      { ...this.#view, signed: true },
      await this.#resultsOf(shown, before, budget),
      budget,
      Infinity,
    );
    return { ...held, timelines: [timelineOf(shown), timelineOf(before)], totals: new BTreeEx() };
  }

  async #advance(
    known: Results,
    changes: readonly (readonly Change[])[],
    budget: Budget,
  ): Promise<Results | undefined> {
    if (changes.every(({ length }) => length === 0)) return known;
    const timelines = [known.timelines[0].clone(), known.timelines[1].clone()] as const;
    const totals = known.totals.clone();
    const spans = new Map<string, { key: Row; from: number; to: number }>();
    const results: Row[] = [];

    for (const [place, timeline] of timelines.entries()) {
      for (const change of changes[place] ?? []) {
        const key = rowOfChange(change).slice(0, this.#view.dimensions.length);
        // Which rows are filled depends on which series there are, and on where they begin and end.
        if (this.#filling && !(change.after && timeline.has(key))) return undefined;
        if (change.after) timeline.set(key, change.after);
        else timeline.delete(key);
        if (!change.after && place === 0) results.push(emptyRow(known.overlay.batch.view, key));
        const [series, time] = [this.#seriesOf(key), this.#timeOf(key)];
        const { from = time, to = time } = spans.get(series) ?? {};
        spans.set(series, { key, from: Math.min(from, time), to: Math.max(to, time) });
        if (budget.step()) await budget.pause();
      }
    }

    for (const [series, { key, from, to }] of spans) {
      const between = (timeline: Timeline, start: number, goesOn: (time: number) => boolean): Row[] =>
        this.#stretchOf(timeline, key, start, goesOn);
      const reachOf = (time: number): number =>
        this.#accumulation && time < Infinity ? (this.reachOf(time) ?? -Infinity) : time;
      const total = totals.get(series);
      const summed = total && this.#timeOf(total) < from && from < Infinity ? [total] : [];
      const start = summed[0] ? this.#timeOf(summed[0]) + 1 : reachOf(from);
      const lead = [
        ...summed,
        ...between(timelines[1], start, () => true),
        ...between(timelines[0], start, (time) => time < from),
      ];
      if (this.#accumulation?.buckets === Infinity && from < Infinity) {
        if (lead.length > 0) totals.set(series, await this.#totalOf(lead, budget));
        else totals.delete(series);
      }
      const rows = between(timelines[0], from, (time) => reachOf(time) <= to);
      for (const row of await this.#resultsOf(rows, lead, budget)) results.push(row);
    }
    const overlay = await known.overlay.with(results, budget);
    const bytes = known.bytes + (results[0] ? (overlay.size - known.overlay.size) * bytesOfRow(results[0]) : 0);
    return { overlay, timelines, totals, bytes };
  }

  /** Each has a weight of 1, also a filled one, so that only a row which has left the series is gone. */
  async #resultsOf(rows: readonly Row[], earlier: readonly Row[], budget: Budget): Promise<Row[]> {
    const results: Row[] = [];
    for (const row of (await this.#accumulation?.over(rows, earlier, budget)) ?? rows) {
      results.push(row.slice(0, this.#view.columns.length).concat(1));
      if (budget.step(0)) await budget.pause();
    }
    return results;
  }

  /** The rows of the key's series from a time on (inclusive), for as long as `goesOn`. */
  #stretchOf(timeline: Timeline, key: Row, from: number, goesOn: (time: number) => boolean): Row[] {
    const series = this.#seriesOf(key);
    const rows: Row[] = [];
    for (const row of timeline.values(key.with(this.#time.index, from))) {
      if (this.#seriesOf(row) !== series || !goesOn(this.#timeOf(row))) break;
      rows.push(row);
    }
    return rows;
  }

  /** Under the key of the last. */
  async #totalOf(rows: readonly Row[], budget: Budget): Promise<Row> {
    let total = at(rows, 0);
    await budget.each(rows.slice(1), (row) => (total = combineRows(this.#view, row, total)));
    return total;
  }

  #seriesOf(row: Row): string {
    return JSON.stringify(row.slice(0, this.#view.dimensions.length).with(this.#time.index, null));
  }

  #timeOf(row: Row): number {
    return (row[this.#time.index] as number | null) ?? Infinity;
  }
}
