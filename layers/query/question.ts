import type { QuestionParts, Row, View } from "../../model/definitions/model.js";
import type { RowFilter } from "../../model/rows/row-filter.js";
import { cellOf } from "../../model/rows/rows.js";
import { type Window, windowAt } from "../../model/rows/window.js";
import { LONGEST } from "../../model/time/grain.js";
import type { CalendarShift } from "../../model/time/shift.js";
import { mapTests, testsIn } from "../../model/values/filter.js";
import type { Value } from "../../model/values/value.js";
import { badInput, BrackishError } from "../../runtime/errors.js";
import type { Budget } from "../budget/budget.js";
import type { Overlay } from "../serving/overlay.js";
import type { Layer, Snapshot } from "../serving/snapshot.js";
import { Accumulation } from "./accumulate.js";
import { agesMoveAt, hasAges, withAgesAt } from "./ages.js";
import type { RowSet } from "./all-rows.js";
import { type Basis, comparedBy, type Comparison } from "./comparisons.js";
import { needsSpan, Period, type TimeRange, within } from "./period.js";
import { RollUp } from "./roll-up.js";
import { rolledUp } from "./rolled-up.js";
import { selectRows } from "./select.js";
import { TimeSeries } from "./series.js";
import { ShiftedRows } from "./shifted.js";
import { Warnings } from "./warnings.js";

type PartsWithLayer = QuestionParts & { readonly layer?: Layer };

export interface Answer extends RowSet {
  /** What it takes to compare the rows in these ways. Each part is worked out when it is first needed. */
  basisFor(comparisons: readonly Comparison[]): Promise<Basis>;
  /** Chooses the stored rows that one of the answer's rows is made of. */
  storedBehind(row: Row): RowFilter;
}

/** What one answer is made from. */
interface Source {
  readonly snapshot: Snapshot;
  readonly stored: Overlay;
  /** The conditions on dimensions, as they stand now. */
  readonly where: RowFilter;
  readonly now: number;
  readonly budget: Budget;
}

/** A stretch of the view's time, as a question chooses it. */
interface Span {
  /** The conditions on dimensions, with the bounds of `during`. */
  readonly choice: RowFilter;
  readonly window?: Window | undefined;
  /** Where it begins, before the retention has cut it. */
  readonly from: number | undefined;
}

/**
 * Which rows a query is about, before any order or page. It is checked once, and can be put to any snapshot:
 *
 * 1. The retention, the period and the conditions on dimensions choose among the stored rows.
 * 2. Those are rolled up. A share is of the total of these.
 * 3. With a shift, the rows that only the earlier span has join them.
 * 4. Empty buckets are filled, and measures accumulate over the buckets.
 * 5. The conditions on measures choose among the results.
 *
 * A `Listing` then orders them, and keeps the first of each group.
 */
export class Question {
  readonly rollUp: RollUp;
  readonly warnings: Warnings;
  /** Whether rows can come and go by the clock, apart from the view's retention. */
  readonly moves: boolean;
  /** The stored one. */
  readonly view: View;
  readonly #parts: PartsWithLayer;
  readonly #period: Period;
  readonly #onDimensions: RowFilter;
  readonly #onMeasures: RowFilter;
  readonly #hasAges: boolean;

  constructor(view: View, parts: PartsWithLayer, now: number) {
    this.view = view;
    this.#parts = parts;
    this.#onDimensions = parts.where.filter((clause) => !isOnMeasures(clause));
    this.rollUp = new RollUp(view, parts, this.#onDimensions);
    const { rebucketing, view: shown } = this.rollUp;
    rebucketing?.checkZone(now);
    this.#period = new Period(view, parts);
    this.#onMeasures = mapTests(parts.where.filter(isOnMeasures), ({ column, condition }) => ({
      column: shown.measures.find(({ name }) => name === column.name) ?? column,
      condition,
    }));
    this.#hasAges = hasAges(parts.where);
    this.moves = this.#hasAges || this.#period.moves || parts.last !== undefined;
    this.warnings = new Warnings(view, this.rollUp, parts, this.#period);

    TimeSeries.askedFor(this.rollUp, parts, [
      ...this.#at(now, this.#onDimensions),
      ...within(view.time, this.#period.duringAt(now)),
    ]);
    if (!parts.shift) return;
    const openEnds = Object.values(this.#period.before(now)).filter((end) => end === undefined).length;
    if (openEnds === 2 && !shown.time) throw needsSpan();
  }

  get isMerged(): boolean {
    return (this.#parts.layer ?? "merged") === "merged";
  }

  /** When the answer may next change with no new event. Undefined for never. */
  movesAt(now: number): number | undefined {
    // What looks back beyond `last` may reach the end of the retention, which moves at other moments.
    const windows = [this.#parts.last, undefined].map((last) => windowAt(this.view, last, now)?.movesAt ?? Infinity);
    const moment = Math.min(
      ...windows,
      this.#period.movesAt(now),
      this.#hasAges ? agesMoveAt(now, this.#parts.where) : Infinity,
    );
    return moment === Infinity ? undefined : moment;
  }

  async answerIn(snapshot: Snapshot, now: number, budget: Budget): Promise<Answer> {
    const { view, rollUp } = this;
    const { shift, layer, last, fill } = this.#parts;
    const where = this.#at(now, this.#onDimensions);
    const source = { snapshot, stored: await snapshot.overlay(view, layer, where), where, now, budget };
    const window = windowAt(view, last, now);
    checkKept(view, snapshot, window?.from);
    const choice = [...where, ...within(view.time, this.#period.duringAt(now))];
    const chosen = [...choice, ...within(view.time, window)];

    const span = { choice, window, from: this.#period.at(now).from };
    const rolled =
      rollUp.isIdentity && !shift && !fill && !this.#accumulates
        ? { overlay: source.stored, where: chosen }
        : { overlay: await rolledUp(source.stored, rollUp, chosen, budget), where: [] };
    const shifted = shift && (await this.#shifted(shift, rolled.overlay, span, source));

    let previous: Promise<Overlay> | undefined;
    let totals: Promise<Basis["totals"]> | undefined;
    return {
      overlay: shifted?.shown ?? (await this.#alongTime(rolled.overlay, span, this.#parts, source)),
      where: [...rolled.where, ...this.#at(now, this.#onMeasures)],
      basisFor: async (comparisons) => ({
        previous: comparisons.some((each) => each !== "_share")
          ? (shifted?.previous ?? (await (previous ??= this.#previous(source))))
          : undefined,
        totals: comparisons.includes("_share") ? await (totals ??= totalsOf(rolled, budget)) : undefined,
      }),
      storedBehind: (row) => this.#storedBehind(row, chosen, source),
    };
  }

  get #accumulates(): boolean {
    return this.#parts.rolling !== undefined || this.#parts.cumulative === true;
  }

  #at(now: number, where: RowFilter): RowFilter {
    return this.#hasAges ? withAgesAt(now, where) : where;
  }

  /** Fills and accumulates a span's rolled-up rows, as far as `parts` ask for that. */
  async #alongTime(
    rolled: Overlay,
    { choice, window, from }: Span,
    parts: QuestionParts,
    source: Source,
  ): Promise<Overlay> {
    const series = TimeSeries.askedFor(this.rollUp, parts, choice);
    if (!series) return rolled;
    // The first rolling spans also cover rows before the period, as far as the retention has left them.
    const start = Math.max(
      (from === undefined ? from : series.reachOf(from)) ?? Infinity,
      this.#retainedFrom(source.now),
    );
    const leadUp =
      from !== undefined && start < from ? await this.#rolledUpOver({ from: start, until: from }, source) : undefined;
    return series.of(rolled, leadUp, window, source.budget);
  }

  async #shifted(
    shift: CalendarShift,
    rolled: Overlay,
    span: Span,
    source: Source,
  ): Promise<{ shown: Overlay; previous: Overlay }> {
    const present = this.#period.at(source.now);
    const range = this.#widened(this.#rangeBefore(source), present, source.now);
    const earlier = await this.#rolledUpOver(range, source);
    const shifted = new ShiftedRows(this.rollUp, shift, present, source.budget);
    const shown = await this.#alongTime(await shifted.withKeysOfEarlier(rolled, earlier), span, this.#parts, source);
    const before = { choice: [], from: range.from };
    const accumulated = this.#accumulates
      ? await this.#alongTime(
          await shifted.withKeysOfPresent(earlier, shown),
          before,
          { ...this.#parts, fill: false },
          source,
        )
      : earlier;
    return { shown, previous: this.rollUp.view.time ? await shifted.underPresentKeys(accumulated) : accumulated };
  }

  /**
   * A day or a part of one is set against the whole of its counterpart, although that may lie just outside the shifted
   * span: a month before 1 to 30 March ends as 28 February begins. An end that cuts through a bucket stays where it is.
   */
  #widened({ from, until }: TimeRange, present: TimeRange, now: number): TimeRange {
    const calendar = this.rollUp.rebucketing?.calendar;
    if (!this.rollUp.view.time || (calendar && LONGEST[calendar.grain] > LONGEST.day)) return { from, until };
    const room = (end = 0): number => (!calendar || calendar.bucketAt(end).start === end ? LONGEST.day : 0);
    return {
      from:
        from === undefined || this.#parts.cumulative
          ? from
          : Math.max(from - room(present.from), this.#retainedFrom(now)),
      until: until === undefined ? until : until + room(present.until),
    };
  }

  async #previous(source: Source): Promise<Overlay> {
    const range = this.#rangeBefore(source);
    if (!this.rollUp.view.time) return this.#rolledUpOver(range, source);
    throw badInput(
      `\`_previous\` and \`_change\` compare whole spans. Leave \`${this.view.time?.name}\` out of \`groupBy\`, or set a \`shift\` to compare each bucket.`,
    );
  }

  #rangeBefore({ snapshot, now }: Source): TimeRange {
    const range = this.#period.before(now);
    const { from = -Infinity } = range;
    if (from < this.#retainedFrom(now)) {
      const start = range.from === undefined ? "has no start" : `begins at ${new Date(from).toISOString()}`;
      throw badInput(
        `The span before ${start}, which is past the retention of ${this.view.name}, so ` +
          "`_previous` and `_change` would miss events. Ask for a shorter or later span, or lengthen the retention.",
      );
    }
    checkKept(this.view, snapshot, range.from);
    return range;
  }

  #rolledUpOver(range: TimeRange, { snapshot, stored, where, budget }: Source): Promise<Overlay> {
    checkKept(this.view, snapshot, range.from);
    return rolledUp(stored, this.rollUp, [...where, ...within(this.view.time, range)], budget);
  }

  #retainedFrom(now: number): number {
    return windowAt(this.view, undefined, now)?.from ?? -Infinity;
  }

  #storedBehind(row: Row, chosen: RowFilter, { where, now }: Source): RowFilter {
    const { kept, rebucketing, view: shown } = this.rollUp;
    const { time } = this.view;
    const start = shown.time ? (row[shown.time.index] as number | null) : null;
    const same = kept.flatMap((column, place) => {
      const value = row[place] as Value | null;
      return column === time && value !== null
        ? []
        : [{ column, condition: value === null ? { isNull: true } : { eq: value } }];
    });
    if (start === null) return [...chosen, ...same];
    const until = rebucketing?.calendar.bucketAt(start).end ?? start + 1;
    const reach = this.#accumulates ? new Accumulation(this.rollUp, this.#parts).reachOf(start) : undefined;
    if (reach === undefined)
      return [...chosen, ...same, ...within(time, { from: this.#parts.cumulative ? undefined : start, until })];
    const range = {
      from: Math.max(reach, this.#retainedFrom(now)),
      until: Math.min(until, this.#period.at(now).until ?? Infinity),
    };
    return [...where, ...same, ...within(time, range)];
  }
}

/** Dimensions are tested before a roll-up and measures after it, so no one clause can test both. */
function isOnMeasures(clause: RowFilter[number]): boolean {
  const columns = testsIn([clause]).map(({ column }) => column);
  const dimension = columns.find(({ kind }) => kind === "dimension");
  const measure = columns.find(({ kind }) => kind === "measure");
  if (!dimension || !measure) return measure !== undefined;
  throw badInput(
    `An \`_or\` or \`_not\` tests both the dimension \`${dimension.name}\` and the measure \`${measure.name}\`. ` +
      "Dimensions are tested before a roll-up and measures after it, so keep them apart.",
  );
}

async function totalsOf({ overlay, where }: RowSet, budget: Budget): Promise<Basis["totals"]> {
  const rollUp = new RollUp(overlay.batch.view, { groupBy: [], forShares: true }, where);
  const total = await rolledUp(overlay, rollUp, where, budget);
  const order = total.batch.orders.key;
  const rows = await selectRows(total, { where: [], order, after: undefined, limit: 1 }, budget);
  const measures = comparedBy("_share", rollUp.view);
  return Object.fromEntries(rows.flatMap((row) => measures.map((each) => [each.name, cellOf(row, each)])));
}

/** A refresh drops rows by its own clock. If that was far ahead of this node's, a query reaches rows that are gone. */
function checkKept({ name }: View, { generation }: Snapshot, from: number | undefined): void {
  const keptFrom = generation.views[name]?.keptFrom;
  if (from === undefined || keptFrom === undefined || keptFrom <= from) return;
  throw new BrackishError(
    "VIEW_INCOMPLETE",
    `The last refresh dropped the rows of ${name} before ${new Date(keptFrom).toISOString()}, which by this node's ` +
      "clock are still within the retention. Set the clocks right, and refresh.",
  );
}
