import { areNames, filled, hasWords, headerOfOneColumn, headerOfTable, SAMPLE_ROWS, type Rows } from "./header.js";
import { CsvSplitter } from "../csv/splitter.js";

const DELIMITERS = [",", ";", "\t", "|"];

const MAX_SUMMARY_ROWS = 10;

/** For a file of one column, where a comma is part of the value. A noncharacter. */
const NO_DELIMITER = "\uFDD1";

/** The first rows of a file, as one delimiter cuts them. */
interface Cut {
  readonly delimiter: string;
  readonly rows: Rows;
  /** The line on which each row ends. */
  readonly lastLines: readonly number[];
}

export interface Layout extends Cut {
  /** The header's place among the rows. Those before it are a title or the like. */
  readonly preamble: number;
}

/** The ways to read a file that begins like this, the likeliest first. */
export function layoutsOf(head: string): Layout[] {
  const lines = cutOf(head, NO_DELIMITER);
  const oneColumn = { ...lines, preamble: headerOfOneColumn(lines.rows) };
  const tables = delimitersOf(head)
    .map((delimiter) => shapeOf(cutOf(head, delimiter)))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score || b.width - a.width);

  const readings = [...tables.slice(0, 1), oneColumn, ...tables.slice(1)];
  const places = [
    ...readings,
    ...readings.flatMap((reading) =>
      reading.rows.flatMap((cells, preamble) => (areNames(cells) ? { ...reading, preamble } : [])),
    ),
  ];
  return places.filter(({ rows, preamble }) => hasWords(rows[preamble] ?? []));
}

/** For a file without a header: the delimiter that cuts most rows to this width, or to any one width. */
export function cutWithoutHeader(head: string, width?: number): Cut {
  if (width === 1) return cutOf(head, NO_DELIMITER);
  const cuts = delimitersOf(head).map((delimiter) => cutOf(head, delimiter));
  const agreeing = ({ rows }: Cut): number =>
    rows.filter(({ length }) => length > 1 && length === (width ?? rows[0]?.length)).length;
  const widest = ({ rows }: Cut): number => rows[0]?.length ?? 0;
  return cuts.reduce((best, cut) => ((agreeing(cut) - agreeing(best) || widest(cut) - widest(best)) > 0 ? cut : best));
}

/** Excel's hint, on a first line of its own. */
export function declaredDelimiter(head: string): string | undefined {
  return /^"?sep=(.)"?\s*$/im.exec(head.slice(0, 10))?.[1];
}

function delimitersOf(head: string): string[] {
  const declared = declaredDelimiter(head);
  return declared ? [declared] : DELIMITERS;
}

function cutOf(head: string, delimiter: string): Cut {
  const rows = new CsvSplitter(delimiter).end(head, SAMPLE_ROWS);
  const first = declaredDelimiter(head) ? 1 : 0;
  return {
    delimiter,
    rows: rows.map((row, index) => ("cells" in row && index >= first ? row.cells.map((cell) => cell.trim()) : [])),
    lastLines: rows.map((row) => ("cells" in row ? row.lastLine : row.line)),
  };
}

/** A statement may begin with a small table of its balances, which an empty row sets off from the wider, real one. */
function lengthOfSummary(rows: Rows): number {
  const place = rows.slice(0, MAX_SUMMARY_ROWS).findIndex((cells, index) => {
    const isHeader = filled(cells) > 2 && areNames(cells) && rows[index + 1]?.length === cells.length;
    const above = rows.slice(0, index);
    return isHeader && index > 0 && filled(above.at(-1)) === 0 && above.every(({ length }) => length < cells.length);
  });
  return Math.max(0, place);
}

/** A delimiter scores by how many rows it cuts to one width, and whether the header is among them. */
function shapeOf(cut: Cut): Layout & { width: number; score: number } {
  const summary = lengthOfSummary(cut.rows);
  const rows = cut.rows.map((cells, index) => (index < summary ? [] : cells));
  const widths = rows.filter((cells) => filled(cells) > 1).map((cells) => cells.length);
  const agreeing = (width: number): number => widths.filter((each) => each === width).length;
  const [width = 0] = widths.toSorted((a, b) => agreeing(b) - agreeing(a) || b - a);
  const preamble = headerOfTable(rows, width);
  const header = rows[preamble];
  // A stray comma in a file of one column makes no table of it.
  const isTable = header && hasWords(header) && widths.length * 2 >= rows.slice(preamble).filter(filled).length;
  const score = isTable ? agreeing(width) + (header.length === width ? SAMPLE_ROWS : 0) : 0;
  return { ...cut, preamble, width, score };
}
