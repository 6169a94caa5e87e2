import type { Problem } from "./source-record.js";

/** A file of rows and columns. Its rows can be read once. */
export interface Table {
  readonly form: "csv" | "log" | "xlsx" | "parquet";
  /** The columns' names, all different. */
  readonly header: readonly string[];
  readonly delimiter?: string;
  readonly rows: AsyncIterable<TableRow[]>;
}

/** One JSON value for each column. In a CSV or a log that is a string, or null for an empty cell. */
export type TableRow = { readonly line: number; readonly cells: readonly unknown[] } | Problem;

export function objectOf(header: readonly string[], cells: readonly unknown[]): Record<string, unknown> {
  return Object.fromEntries(header.map((name, index) => [name, cells[index]]));
}
