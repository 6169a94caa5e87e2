import type { ColumnTest, Row } from "../../model/definitions/model.js";
import { countAbove, sizeOf, tallied, type Tally } from "../../model/measures/tally.js";
import type { Change } from "../../model/rows/change.js";
import { comparingBy, scoreOf, type SortTerm } from "../../model/rows/order.js";
import type { RowFilter } from "../../model/rows/row-filter.js";
import { cellOf } from "../../model/rows/rows.js";
import { compareValues, type Value } from "../../model/values/value.js";
import { at, countWhile } from "../../runtime/arrays.js";
import type { Budget } from "../budget/budget.js";
import type { Sized } from "../budget/shared-results.js";
import { LiveResults } from "../serving/operator.js";
import { Overlay } from "../serving/overlay.js";
import { allRows } from "./all-rows.js";
import type { Contest } from "./ranking.js";
import { countRows } from "./select.js";

/** The scores that real time has put into a view's ranking, and those that it has taken out. Nulls are in neither. */
interface MovedScores extends Sized {
  readonly added: Tally;
  readonly removed: Tally;
}

const SCORES = tallied(() => null);
const SCORE_BYTES = 24;
const moved = new LiveResults<MovedScores>();

/**
 * For each row of a page, 1 plus the number of rows that the ranking's measures put strictly before it. `listed` are
 * the rows that compete, where those are not all of the set.
 */
export async function ranksOf(
  page: readonly Row[],
  isFirstPage: boolean,
  contest: Contest,
  listed?: Iterable<Row>,
): Promise<number[]> {
  const { order, rankTerms } = contest.ranking;
  const compare = comparingBy(rankTerms);
  const isInRankOrder = rankTerms.every((term, place) => isSameTerm(term, order.terms[place]));
  if (!isInRankOrder) return (await countAhead(page, contest, listed)).map((ahead) => ahead + 1);

  // Only the rows that tie with the first can also lie before the page. After those, a rank follows from the place.
  const tied = countWhile(page, (row) => compare(row, at(page, 0)) === 0);
  const probes = page.filter((_, place) => place === 0 || place === tied);
  const [ahead = 0, aheadOfRest = 0] = isFirstPage ? [0, tied] : await countAhead(probes, contest, listed);
  return page.map(
    (row, place) =>
      1 + (place < tied ? ahead : aheadOfRest - tied + countWhile(page, (other) => compare(other, row) < 0)),
  );
}

function isSameTerm(a: SortTerm, b: SortTerm | undefined): boolean {
  return a.column === b?.column && a.descending === b.descending;
}

async function countAhead(
  rows: readonly Row[],
  contest: Contest,
  listed: Iterable<Row> | undefined,
): Promise<number[]> {
  const { set, ranking, budget } = contest;
  if (listed || ranking.comparisons.length > 0) return countInOnePass(rows, contest, listed);
  const { batch } = set.overlay;
  const [term, another] = ranking.rankTerms;
  const isStored =
    set.where.length === 0 &&
    term &&
    !another &&
    isSameTerm(term, batch.orders.rank.terms[0]) &&
    batch.storedAs(batch.orders.rank);
  const counts: number[] = [];
  for (const row of rows) {
    const known = isStored ? await countByRank(set.overlay, scoreOf(batch.view, row), budget) : undefined;
    if (known === undefined && rows.length > 2) return countInOnePass(rows, contest, undefined);
    counts.push(known ?? (await countRows(set.overlay, [...set.where, ...aheadOf(row, ranking.rankTerms)], budget)));
  }
  return counts;
}

/** It reads a page of each run, however large the view is. Undefined if the runs cannot say, or for a null. */
async function countByRank(overlay: Overlay, score: Value | null, budget: Budget): Promise<number | undefined> {
  const { batch } = overlay;
  if (score === null) return undefined;
  if (budget.step()) await budget.pause();
  const inBatch = await batch.countWhile((row) => {
    const other = scoreOf(batch.view, row);
    return other !== null && compareValues(other, score) > 0;
  });
  if (inBatch === undefined) return undefined;

  async function plus(known: MovedScores, changes: readonly Change[] = []): Promise<MovedScores> {
    const sides = [SCORES.accumulator(), SCORES.accumulator()] as const;
    await budget.each(changes, ({ before, after }) => {
      for (const [side, row] of [after, before].entries()) {
        const each = row ? scoreOf(batch.view, row) : null;
        if (each !== null) at(sides, side).add(SCORES.of(each));
      }
    });
    const [added, removed] = [
      SCORES.combine(known.added, sides[0].total()),
      SCORES.combine(known.removed, sides[1].total()),
    ];
    return { added, removed, bytes: SCORE_BYTES * (sizeOf(added) + sizeOf(removed)) };
  }
  const { added, removed } = await moved.of(batch, "", [overlay], budget, {
    start: async () =>
      plus({ added: SCORES.empty, removed: SCORES.empty, bytes: 0 }, await overlay.changesSince(Overlay.over(batch))),
    advance: (known, [changes]) => plus(known, changes),
  });
  return inBatch + countAbove(added, score) - countAbove(removed, score);
}

/** The rows that the terms put strictly before this one. Nulls come last, whichever way a term goes. */
function aheadOf(row: Row, terms: readonly SortTerm[]): RowFilter {
  const tied: ColumnTest[] = [];
  const branches = terms.map(({ column, descending }) => {
    const value = cellOf(row, column);
    const branch = [
      ...tied,
      { column, condition: value === null ? { isNull: false } : descending ? { gt: value } : { lt: value } },
    ];
    tied.push({ column, condition: value === null ? { isNull: true } : { eq: value } });
    return branch;
  });
  return [{ or: branches }];
}

async function countInOnePass(
  rows: readonly Row[],
  { set, ranking, basis, budget }: Contest,
  listed: Iterable<Row> | undefined,
): Promise<number[]> {
  const compare = comparingBy(ranking.rankTerms);
  const inOrder = rows.toSorted(compare);
  /** How many rows come before each of `inOrder`, and not before the one that precedes it. */
  const between = inOrder.map(() => 0);
  const count = (other: Row): void => {
    const place = countWhile(inOrder, (row) => compare(row, other) <= 0);
    if (place < between.length) between[place] = at(between, place) + 1;
  };
  if (listed) await budget.each(listed, count);
  else
    for await (const run of allRows(set, () => budget))
      for (const row of await ranking.extend(run, basis, budget)) count(row);
  let sum = 0;
  const ahead = new Map(inOrder.map((row, place) => [row, (sum += at(between, place))]));
  return rows.map((row) => ahead.get(row) ?? 0);
}
