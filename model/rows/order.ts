import type { Column, Measure, Row, View } from "../definitions/model.js";
import { compareStrings, compareValues, type Value } from "../values/value.js";
import { cellOf, isListMeasure } from "./rows.js";

export interface SortTerm {
  readonly column: Column;
  readonly descending: boolean;
}

/** Only the sign of the result means anything. It may be a fraction, or huge. */
export type Compare<T = Row> = (a: T, b: T) => number;

/** A total order on a view's rows: two rows tie only when they have the same key. */
export interface Order {
  readonly terms: readonly SortTerm[];
  /** Equal for equal orders of one view. */
  readonly signature: string;
  readonly compare: Compare;
}

/** The orders that batch views are stored in: by dimensions, and by the first measure descending. */
export type StoredOrder = "key" | "rank";
export const STORED_ORDERS: readonly StoredOrder[] = ["key", "rank"];

export function storedOrder(view: View, order: StoredOrder): Order {
  return orderBy(view, order === "key" ? byDimensions(view) : []);
}

/** The first measure. Lists come after all others, and rank nothing. */
export function rankedBy({ measures: [first] }: View): Measure | undefined {
  return first && !isListMeasure(first) ? first : undefined;
}

/** What a row is ranked by. */
export function scoreOf(view: View, row: Row): Value | null {
  const ranked = rankedBy(view);
  return ranked ? cellOf(row, ranked) : null;
}

/** Sorts by the given terms. Ties break by the first measure descending, then by the dimensions ascending. */
export function orderBy(view: View, requested: readonly SortTerm[]): Order {
  const ranked = rankedBy(view);
  const byFirstMeasure = ranked ? [{ column: ranked, descending: true }] : [];
  const terms: SortTerm[] = [];
  const isUsed = (column: Column): boolean => terms.some((term) => term.column === column);
  for (const term of [...requested, ...byFirstMeasure, ...byDimensions(view)]) {
    if (view.dimensions.every(isUsed)) break;
    if (!isUsed(term.column)) terms.push(term);
  }
  return {
    terms,
    signature: terms.map(({ column, descending }) => `${descending ? "-" : "+"}${column.name}`).join(""),
    compare: comparingBy(terms),
  };
}

/** Rows that agree in all the terms tie. */
export function comparingBy(terms: readonly SortTerm[]): Order["compare"] {
  return terms.reduceRight<Order["compare"]>(
    (onTie, term) => comparing(term, onTie),
    () => 0,
  );
}

/** Every query and every delta comes through here many times, so the usual cells are looked at first. */
function comparing({ column, descending }: SortTerm, onTie: Order["compare"]): Order["compare"] {
  const { index } = column;
  const sign = descending ? -1 : 1;
  return (a, b) => {
    const x = a[index];
    const y = b[index];
    if (x === y && x !== undefined && typeof x !== "object") return onTie(a, b);
    if (typeof x === "number" && typeof y === "number") return sign * (x - y) || onTie(a, b);
    if (typeof x === "string" && typeof y === "string" && column.kind === "dimension")
      return sign * compareStrings(x, y) || onTie(a, b);
    const left = cellOf(a, column);
    const right = cellOf(b, column);
    if (left === right) return onTie(a, b);
    // A row cut short marks the place before all rows that begin with it.
    if (index >= a.length || right === null) return index >= b.length ? 1 : -1;
    if (index >= b.length || left === null) return 1;
    return sign * compareValues(left, right);
  };
}

function byDimensions(view: View): SortTerm[] {
  return view.dimensions.map((column) => ({ column, descending: false }));
}
