import { Question } from "../layers/query/question.js";
import type { Selection } from "../layers/query/select.js";
import type { Layer } from "../layers/serving/snapshot.js";
import { tieOf } from "../model/definitions/access.js";
import type { View } from "../model/definitions/model.js";
import { orderBy, type SortTerm } from "../model/rows/order.js";
import type { RowFilter } from "../model/rows/row-filter.js";
import { zoneNamed } from "../model/time/calendar.js";
import { parseDuration } from "../model/time/duration.js";
import type { Grain } from "../model/time/grain.js";
import { badInput, reasonOf } from "../runtime/errors.js";
import { DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE } from "../schema/common-types.js";
import type { Caller } from "./caller.js";
import { rowAt } from "./cursor.js";
import { confinementOf } from "./permit.js";
import { filterOf, type Where } from "./where.js";

type ByColumn<T> = Readonly<Record<string, T | null | undefined>>;

export interface PageArgs {
  readonly first?: number | null;
  readonly after?: string | null;
}

export interface QuestionArgs {
  readonly where?: Where | null;
  readonly groupBy?: readonly string[] | null;
  readonly grain?: Grain | null;
  readonly timeZone?: string | null;
  readonly last?: string | null;
  readonly fill?: boolean | null;
  readonly layer?: Layer | null;
}

export interface ViewArgs extends QuestionArgs, PageArgs {
  readonly orderBy?: readonly ByColumn<"ascending" | "descending">[] | null;
}

/** A view field's arguments, checked. */
export interface ViewRequest {
  readonly question: Question;
  readonly page: Omit<Selection, "where">;
}

export function pageSizeOf({ first }: PageArgs): number {
  const size = first ?? DEFAULT_PAGE_SIZE;
  if (size >= 0 && size <= MAX_PAGE_SIZE) return size;
  throw badInput(`\`first\` is ${size}, and must be from 0 to ${MAX_PAGE_SIZE}. Get more by paging with \`after\`.`);
}

export function requestOf(view: View, args: ViewArgs, caller: Caller, now: number): ViewRequest {
  const question = questionOf(view, args, caller, now);
  const shown = question.rollUp.view;
  const terms = (args.orderBy ?? []).map((entry) => sortTermOf(shown, entry));
  const order = orderBy(shown, terms);
  const after = args.after ? rowAt(shown, order, args.after) : undefined;
  return { question, page: { order, after, limit: pageSizeOf(args) } };
}

export function questionOf(view: View, args: QuestionArgs, caller: Caller, now: number): Question {
  const { groupBy, timeZone, last } = args;
  const parts = {
    where: rowFilterOf(view, args.where, caller),
    groupBy: groupBy ? view.dimensions.filter(({ name }) => groupBy.includes(name)) : undefined,
    grain: args.grain ?? undefined,
    zone: typeof timeZone === "string" ? zoneNamed(timeZone) : undefined,
    last: typeof last === "string" ? spanOf(last) : undefined,
    fill: args.fill ?? false,
    layer: args.layer ?? undefined,
  };
  return new Question(view, parts, now);
}

function spanOf(last: string): number {
  try {
    return parseDuration(last);
  } catch (error) {
    throw badInput(`\`last\`: ${reasonOf(error)}.`);
  }
}

/**
 * A tenant's confinement becomes a condition on a dimension, beside all that the caller asks and so outside any `_or`.
 * Those choose among the stored rows before anything is counted, rolled up, filled or cached, so nothing further on
 * needs to know of tenants.
 */
function rowFilterOf(view: View, where: Where | null | undefined, caller: Caller): RowFilter {
  const asked = filterOf(where, view.columns, (column, condition) => ({ column, condition }), view.limits);
  const own = confinementOf(caller, view.access);
  const column = tieOf(view.access)?.column;
  return own === undefined || !column ? asked : [{ column, condition: { eq: own } }, ...asked];
}

/** GraphQL does not keep the order of an object's fields, so one entry can name only one column. */
function sortTermOf(shown: View, entry: ByColumn<string>): SortTerm {
  const [name, ...others] = Object.keys(entry).filter((key) => entry[key]);
  if (name === undefined || others.length > 0) {
    throw badInput("Each entry of `orderBy` must name exactly one column, as in [{ a: DESC }, { b: ASC }].");
  }
  const column = shown.columns.find((each) => each.name === name);
  if (column) return { column, descending: entry[name] === "descending" };
  throw badInput(`\`orderBy\` names \`${name}\`, which \`groupBy\` drops. Keep it there, or sort by another column.`);
}
