import type { Column, Measure, Row, View } from "../../model/definitions/model.js";
import type { State } from "../../model/measures/measures.js";
import { cellOf, hasSketch, storedMeasuresOf } from "../../model/rows/rows.js";
import type { Value } from "../../model/values/value.js";
import { wholeText } from "../../runtime/duckdb.js";
import { remembered } from "../../runtime/remembered.js";
import { isTombstone } from "../seam/batch-pages.js";

export type Cell = Value | null;

export interface CopyColumn {
  readonly name: string;
  readonly type: "VARCHAR" | "BOOLEAN" | "DOUBLE";
  readonly read: (row: Row) => Cell;
}

/** How a measure's states lie in a copy. */
export interface StateColumns {
  /** The numbers that a state is made of. For most measures that is the result alone. */
  readonly parts: readonly CopyColumn[];
  /** The state as JSON where the parts cannot hold it, as with an integer beyond 2^53. Else null. */
  readonly whole: CopyColumn;
  /** What combines states, part by part. Undefined if only JavaScript can. */
  readonly aggregate: "sum" | "min" | "max" | undefined;
  /** Whether a sum of parts must not be rounded. */
  readonly isExact: boolean;
  /** Reads the cells of `parts`, which begin at `start`. */
  join(cells: readonly Cell[], start: number): State;
}

/** The columns of a run's copy, which is its series `key`. Every number is a double, as it is in JavaScript. */
export interface CopyLayout {
  readonly columns: readonly CopyColumn[];
  readonly states: readonly StateColumns[];
  /** The names of the columns that `rowOf` reads. */
  readonly stateNames: readonly string[];
  /** Adds to a key the states whose cells begin at `start`. */
  rowOf(key: Row, cells: readonly Cell[], start: number): Row;
}

export const GONE = "_gone";

/** The column that has a dimension's value, or a measure's result. */
export function nameOf({ index }: Column): string {
  return `_${index}`;
}

/** The same, in the select list of a statement whose rows go to JavaScript. */
export function selected(column: Column): string {
  return column.type === "string" ? wholeText(nameOf(column)) : nameOf(column);
}

export function typeOf({ type }: Column): CopyColumn["type"] {
  return type === "string" ? "VARCHAR" : type === "boolean" ? "BOOLEAN" : "DOUBLE";
}

export const layoutOf = remembered((view: View): CopyLayout => {
  const measures = storedMeasuresOf(view);
  const states = measures.map((measure) => stateColumns(measure, hasSketch(view)));
  const gone: CopyColumn = { name: GONE, type: "BOOLEAN", read: (row) => isTombstone(view, row) };
  const ofStates = states.flatMap(({ parts, whole }) => [whole, ...parts]);
  const all = [...[...view.dimensions, ...measures].map(resultColumn), ...ofStates, gone];
  return {
    columns: [...new Map(all.map((column) => [column.name, column])).values()],
    states,
    stateNames: ofStates.map(({ name }) => name),
    rowOf(key, cells, start) {
      const row = key.slice(0, view.dimensions.length);
      for (const state of states) {
        const whole = cells[start];
        row.push(typeof whole === "string" ? (JSON.parse(whole) as State) : state.join(cells, start + 1));
        start += 1 + state.parts.length;
      }
      return row;
    },
  };
});

function resultColumn(column: Column): CopyColumn {
  const read = (row: Row): Cell => (column.index < row.length ? cellOf(row, column) : null);
  return { name: nameOf(column), type: typeOf(column), read };
}

function stateColumns(measure: Measure, resultsOnly: boolean): StateColumns {
  const { op, index, monoid, field } = measure;
  const { empty } = monoid;
  const isExact = field?.type !== "number" || monoid.inverse !== undefined;
  const adds = !resultsOnly && (op === "count" || op === "sum" || op === "avg" || op === "ratio");
  const wholeUnless = (fits: (state: State) => boolean): CopyColumn => ({
    name: `_${index}_whole`,
    type: "VARCHAR",
    read: (row) => (index >= row.length || fits(row[index] as State) ? null : JSON.stringify(row[index])),
  });

  if (!adds || typeof empty !== "object" || empty === null) {
    const picks = !resultsOnly && empty === null && (op === "min" || op === "max");
    return {
      parts: [resultColumn(measure)],
      whole: wholeUnless((state) => state === null || typeof state === "number"),
      aggregate: adds ? "sum" : picks ? op : undefined,
      isExact: adds && isExact,
      join: (cells, start) => cells[start] as State,
    };
  }

  const names = Object.keys(empty);
  const partOf = (state: unknown, name: string): unknown => (state as Record<string, unknown> | undefined)?.[name];
  const fits = (part: unknown): part is number | null =>
    part === null || (isExact ? Number.isSafeInteger(part) : typeof part === "number");
  const partColumn = (name: string): CopyColumn => ({
    name: `_${index}_${name}`,
    type: "DOUBLE",
    read(row) {
      const part = partOf(row[index], name);
      return fits(part) ? part : null;
    },
  });
  return {
    parts: names.map(partColumn),
    whole: wholeUnless((state) => names.every((name) => fits(partOf(state, name)))),
    aggregate: "sum",
    isExact,
    join(cells, start) {
      const parts = cells.slice(start, start + names.length);
      return (Array.isArray(empty)
        ? parts
        : Object.fromEntries(names.map((name, n) => [name, parts[n]]))) as unknown as State;
    },
  };
}
