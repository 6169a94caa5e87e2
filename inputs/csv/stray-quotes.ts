import { scanRow, type ScannedRow } from "./scan-row.js";

/** By chance a line of prose may have the commas of a row, and one number in the right place. */
const ANCHORS_TO_OVERRULE = 2;

interface TableShape {
  readonly delimiter: string;
  readonly width: number | undefined;
}

/**
 * Whether the quote in `column`, which joins several lines into `row`, was meant to. It was not if those lines look
 * like rows by themselves. A row that is valid CSV takes far more evidence to overrule than one that is damaged anyway.
 */
export function judgeQuote(
  row: ScannedRow,
  lines: readonly string[],
  column: number,
  { delimiter, width }: TableShape,
): "meant" | "doubtful" | "stray" {
  if (width === undefined) return row.loose ? "stray" : "meant";
  const fits = row.cells.length === width;
  // The cells that each of the lines would have a counterpart of, if it were a row.
  const shapes = row.cells.map((cell, index) => (index < column || (fits && index > column) ? shapeOf(cell) : ""));
  const isRowLike = (line: string): boolean => {
    const { cells } = scanRow(line, 0, delimiter);
    const agrees = (shape: string, index: number): boolean =>
      !shape || !cells[index] || shapeOf(cells[index]) === shape;
    return cells.length === width && shapes.every(agrees);
  };
  if (!fits) return lines.slice(1).some(isRowLike) ? "stray" : "meant";

  const rowLike = lines.filter(isRowLike).length;
  if (row.loose) return rowLike > 1 ? "stray" : "doubtful";
  if (rowLike < 2 || width === 1) return "meant";
  const anchors = shapes.filter((shape) => shape === "figures").length;
  return anchors >= ANCHORS_TO_OVERRULE && rowLike * 2 > lines.length ? "stray" : "doubtful";
}

function shapeOf(cell: string): "" | "figures" | "words" {
  if (cell === "") return "";
  return /^-?\d[\d\WTZ]*$/.test(cell) ? "figures" : "words";
}
