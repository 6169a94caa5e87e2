import { csvRecord } from "../../runtime/csv.js";
import { cellText, type ResultTable } from "./result-tables.js";

/** The header and the rows. */
export function csvRecords({ columns, rows }: ResultTable): string[] {
  return [columns, ...rows].map((cells) => csvRecord(cells.map((cell) => (cell === "" ? "" : cellText(cell) || null))));
}
