import type { Options } from "csv-parse";
import { parse } from "csv-parse/sync";

const DELIMITERS = [",", ";", "\t", "|"];

/** For a file of one column, where a comma is part of the value. A noncharacter. */
export const NO_DELIMITER = "\uFDD1";

const SAMPLE_ROWS = 40;

export const LENIENT = {
  ltrim: true,
  relax_column_count: true,
  relax_quotes: true,
  record_delimiter: ["\r\n", "\n", "\r"],
} satisfies Options;

export interface Layout {
  readonly delimiter: string;
  /** How many rows stand above the header, such as a title. */
  readonly preamble: number;
  readonly header: readonly string[];
}

type Rows = readonly (readonly string[])[];

/** The ways to read a file that begins like this, the likeliest first. */
export function layoutsOf(head: string): Layout[] {
  const declared = /^"?sep=(.)"?\s*$/im.exec(head.slice(0, 10))?.[1];
  const sampleOf = (delimiter: string): Rows => {
    const rows = parse(head, { ...LENIENT, delimiter, to: SAMPLE_ROWS, skip_records_with_error: true });
    return rows.map((cells, index) => (declared && index === 0 ? [] : cells.map((cell) => cell.trim())));
  };
  const lines = sampleOf(NO_DELIMITER);
  const oneColumn = { delimiter: NO_DELIMITER, rows: lines, preamble: headerOfOneColumn(lines) };
  const tables = (declared ? [declared] : DELIMITERS)
    .map((delimiter) => ({ delimiter, ...shapeOf(sampleOf(delimiter)) }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score || b.width - a.width);

  const readings = [...tables.slice(0, 1), oneColumn, ...tables.slice(1)];
  const places = [
    ...readings,
    ...readings.flatMap((reading) =>
      reading.rows.flatMap((cells, preamble) => (areNames(cells) ? { ...reading, preamble } : [])),
    ),
  ];
  return places.flatMap(({ delimiter, rows, preamble }) => {
    const header = rows[preamble] ?? [];
    return hasWords(header) ? [{ delimiter, preamble, header }] : [];
  });
}

export function filled(cells: readonly string[] = []): number {
  return cells.filter((cell) => cell !== "").length;
}

const isWord = (cell: string): boolean => /\p{L}/u.test(cell) && !/^\d[\d\W]*(?:T[\d\W]+Z?)?$/.test(cell);
const hasWords = (cells: readonly string[]): boolean => cells.some(isWord);
const areNames = (cells: readonly string[]): boolean => cells.every((cell) => cell === "" || isWord(cell));

/** A delimiter scores by how many rows it cuts to one width, and whether the header is among them. */
function shapeOf(rows: Rows): { rows: Rows; preamble: number; width: number; score: number } {
  const widths = rows.filter((cells) => filled(cells) > 1).map((cells) => cells.length);
  const agreeing = (width: number): number => widths.filter((each) => each === width).length;
  const [width = 0] = widths.toSorted((a, b) => agreeing(b) - agreeing(a) || b - a);
  const preamble = headerOfTable(rows, width);
  const header = rows[preamble];
  // A stray comma in a file of one column makes no table of it.
  const isTable = header && hasWords(header) && widths.length * 2 >= rows.slice(preamble).filter(filled).length;
  return { rows, preamble, width, score: isTable ? agreeing(width) + (header.length === width ? SAMPLE_ROWS : 0) : 0 };
}

/** The first full row, if it is all names. Else the first row that fills most of the width. */
function headerOfTable(rows: Rows, width: number): number {
  const most = Math.max(...rows.filter((cells) => cells.length === width).map(filled));
  // A data frame's index is a first column without a name.
  const full = rows.findIndex((cells) => filled(cells) > 1 && filled(cells) + (cells[0] === "" ? 1 : 0) >= most);
  if (full >= 0 && areNames(rows[full] ?? [])) return full;
  return rows.findIndex((cells) => filled(cells) > Math.max(1, width / 2));
}

/** The first line, unless an empty one sets it off as a title. */
function headerOfOneColumn(lines: Rows): number {
  const [first = 0, second = 0, third] = lines.flatMap((cells, index) => (filled(cells) > 0 ? index : []));
  return second > first + 1 && third === second + 1 && hasWords(lines[second] ?? []) ? second : first;
}
