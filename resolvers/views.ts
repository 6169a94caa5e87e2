import { askedOf } from "../layers/query/asked.js";
import {
  compare,
  type Compared,
  comparedBy,
  type Comparison,
  COMPARISONS,
  isAdditive,
} from "../layers/query/comparisons.js";
import type { Answer } from "../layers/query/question.js";
import type { RollUp } from "../layers/query/roll-up.js";
import type { Measure, Row, View } from "../model/definitions/model.js";
import { entriesOfList } from "../model/measures/list.js";
import { cellOf, isListMeasure } from "../model/rows/rows.js";
import type { Value } from "../model/values/value.js";
import { at } from "../runtime/arrays.js";
import type { Operation, Signature } from "../schema/declare.js";
import { type PageArgs, requestOf, type ViewArgs, type ViewRequest } from "./arguments.js";
import { rowCursor } from "./cursor.js";
import type { Reading, RequestContext } from "./reading.js";
import { recordsPage } from "./records.js";

/** Checking a question, in the rows that a scan gets through meanwhile. A request may have a hundred. */
const QUESTION_EFFORT = 30;

type Node = Record<string, unknown>;

export function viewQuery(view: View, signature: Signature): Operation<RequestContext, ViewArgs> {
  return {
    ...signature,
    kind: "query",
    needs: { rowsOf: view },
    async resolve(args, { reading }) {
      if (reading.budget.step(0, QUESTION_EFFORT)) await reading.budget.pause();
      const asked = askedOf(view, (view) => requestOf(view, args, reading.caller, reading.now));
      return readView(reading, asked.for(reading.snapshot));
    },
  };
}

/** A page of a view. Its fields are functions, so that only what the client selects is worked out. */
export async function readView(reading: Reading, request: ViewRequest): Promise<object> {
  const { question, listing, after, startAt, limit } = request;
  const { budget } = reading;
  const { view, order } = listing.ranking;
  const answer = await reading.answer(question);

  let selected: Promise<readonly Row[]> | undefined;
  const pageAndOneMore = (): Promise<readonly Row[]> =>
    (selected ??=
      startAt && !after
        ? listing.pageFrom(answer, startAt, limit + 1, budget)
        : listing.page(answer, after, limit + 1, budget));
  return {
    nodes: async () => nodesOf((await pageAndOneMore()).slice(0, limit), answer, request, reading),
    totalCount: () => listing.count(answer, budget),
    freshness: () => reading.freshnessOf(question.view),
    async pageInfo() {
      const rows = await pageAndOneMore();
      const last = rows.slice(0, limit).at(-1);
      return { hasNextPage: rows.length > limit, endCursor: last ? rowCursor(view, order, last) : null };
    },
  };
}

/** Each comparison, and the ranks, are worked out when they are first selected, for the whole page at once. */
async function nodesOf(
  rows: readonly Row[],
  answer: Answer,
  { question, listing, after, startAt }: ViewRequest,
  reading: Reading,
): Promise<Node[]> {
  const { rollUp, warnings } = question;
  const { budget } = reading;
  const known: Partial<Record<Comparison, Promise<Compared[]>>> = {};
  let ranks: Promise<number[]> | undefined;

  async function comparedWith(comparison: Comparison): Promise<Compared[]> {
    const basis = await answer.basisFor([comparison]);
    reading.warn(...warnings.about(comparison, reading.now));
    return compare(rollUp.view, rows, basis, budget);
  }
  async function valueOf(comparison: Comparison, index: number): Promise<(measure: Measure) => Value | null> {
    const compared = at(await (known[comparison] ??= comparedWith(comparison)), index);
    return (measure) => {
      const hasNull =
        comparison === "_change" &&
        !isAdditive(measure) &&
        [cellOf(at(rows, index), measure), compared("_previous", measure)].includes(null);
      if (hasNull) reading.warn(warnings.nullAsZero(measure));
      return compared(comparison, measure);
    };
  }
  async function valuesOf(comparison: Comparison, index: number): Promise<Node> {
    const of = await valueOf(comparison, index);
    return Object.fromEntries(
      comparedBy(comparison, rollUp.view).map((each) => [
        each.name,
        comparison === "_change" ? () => of(each) : of(each),
      ]),
    );
  }

  // An order by a comparison misleads as much as its values would.
  for (const { comparison, measure } of listing.ranking.added) {
    for (const index of rows.keys()) (await valueOf(comparison, index))(measure);
  }
  return rows.map((row, index) => {
    const node = nodeOf(rollUp, row, false);
    for (const comparison of COMPARISONS) node[comparison] = () => valuesOf(comparison, index);
    node._rank = async () => at(await (ranks ??= listing.ranksOf(answer, rows, !after && !startAt, budget)), index);
    node._records = (args: PageArgs) => recordsPage(reading, question, answer.storedBehind(row), args);
    return node;
  });
}

/** A dimension that was rolled up is left out, and so reads as null, unless the filter pinned it. */
export function nodeOf({ view, pinned }: RollUp, row: Row, gone: boolean): Node {
  const node: Node = { ...pinned, _gone: gone };
  for (const column of view.columns) {
    node[column.name] = isListMeasure(column)
      ? () => entriesOfList(column.name, cellOf(row, column))
      : cellOf(row, column);
  }
  return node;
}
