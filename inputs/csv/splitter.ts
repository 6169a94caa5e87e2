import { scanRow, type ScannedRow } from "./scan-row.js";
import { judgeQuote } from "./stray-quotes.js";

const LINE_BREAK = /\r\n?|\n/;

/** In characters. It also bounds how far a closing quote is looked for. */
const MAX_ROW_LENGTH = 10_000_000;

/** A line that gives no row, and why. */
export interface BadLine {
  readonly line: number;
  readonly problem: string;
}

export interface CsvRow {
  readonly line: number;
  /** A later one if a quoted cell has line breaks. */
  readonly lastLine: number;
  readonly cells: readonly string[];
  /** Set where a quote was read in one of two possible ways. */
  readonly doubt?: "quote is text" | "lines are joined";
}

/**
 * Cuts CSV text into rows as it streams by, so that every line belongs to exactly one row or problem.
 *
 * Parsers follow a quote to wherever the next one is, and cannot go back. But many files are written without quoting,
 * and there a text that begins with a quote would swallow the rows after it.
 */
export class CsvSplitter {
  readonly #delimiter: string;
  readonly #width: number | undefined;
  readonly #headerLines: number;
  #line = 1;
  #pending = "";
  #inLongLine = false;

  /** While the header is being looked for, its width and its last line are unknown. Its lines come as empty rows. */
  constructor(delimiter: string, width?: number, headerLines = 0) {
    this.#delimiter = delimiter;
    this.#width = width;
    this.#headerLines = headerLines;
  }

  /** Returns the rows that are known to end in this chunk. */
  push(chunk: string): (CsvRow | BadLine)[] {
    const text = this.#pending + chunk;
    // A return at the very end may be half of a line break.
    const whole = Math.max(text.lastIndexOf("\n"), text.slice(0, -1).lastIndexOf("\r")) + 1;
    const rows = this.#split(text.slice(0, whole), false);
    this.#pending += text.slice(whole);
    if (whole === 0 && text.length > MAX_ROW_LENGTH) {
      this.#inLongLine = true;
      this.#pending = text.slice(-1);
    }
    return rows;
  }

  /** Returns the rest, or only its first rows. */
  end(chunk = "", most = Infinity): (CsvRow | BadLine)[] {
    return this.#split(this.#pending + chunk, true, most);
  }

  #split(text: string, isLast: boolean, most = Infinity): (CsvRow | BadLine)[] {
    const rows: (CsvRow | BadLine)[] = [];
    const breaks = new RegExp(LINE_BREAK, "g");
    let start = 0;
    while (start < text.length && rows.length < most) {
      breaks.lastIndex = start;
      const first = text.slice(start, breaks.exec(text)?.index);
      const found = this.#rowAt(text, start, first, isLast);
      if (!found) break;
      rows.push(found.row);
      this.#line = ("lastLine" in found.row ? found.row.lastLine : this.#line) + 1;
      start = found.end + (text.startsWith("\r\n", found.end) ? 2 : 1);
    }
    this.#pending = text.slice(start);
    return rows;
  }

  /** The row that begins with the line `first`. Undefined if it takes more text to tell. */
  #rowAt(
    text: string,
    start: number,
    first: string,
    isLast: boolean,
  ): { row: CsvRow | BadLine; end: number } | undefined {
    const line = this.#line;
    const end = start + first.length;
    if (line <= this.#headerLines) return { row: { line, lastLine: line, cells: [] }, end };
    if (this.#inLongLine) {
      this.#inLongLine = false;
      return { row: { line, problem: `the row is longer than the limit of ${MAX_ROW_LENGTH} characters` }, end };
    }
    const alone = scanRow(first, 0, this.#delimiter);
    if (alone.unclosed === undefined) return { row: { line, lastLine: line, cells: alone.cells }, end };

    // The bound keeps a file of nothing but stray quotes from being read once for each line.
    const joined = scanRow(text, start, this.#delimiter, 2 * (this.#width ?? 5000) + alone.cells.length);
    if (joined.unclosed !== undefined && !isLast && text.length - start <= MAX_ROW_LENGTH) return undefined;
    const lines = text.slice(start, joined.end).split(LINE_BREAK);
    const isWhole = joined.unclosed === undefined && text[joined.end] !== this.#delimiter;
    const table = { delimiter: this.#delimiter, width: this.#width };
    const verdict = isWhole ? judgeQuote(joined, lines, alone.unclosed, table) : "stray";
    if (verdict === "stray") return { row: this.#strayRow(alone, isLast && end + 2 >= text.length), end };
    const doubt = verdict === "doubtful" ? "lines are joined" : undefined;
    return { row: { line, lastLine: line + lines.length - 1, cells: joined.cells, doubt }, end: joined.end };
  }

  /** Where other cells are quoted, or the file ends, the row was more likely cut off than written without quoting. */
  #strayRow({ cells, quoted }: ScannedRow, endsFile: boolean): CsvRow | BadLine {
    const line = this.#line;
    const isWhole = quoted === 0 && !(endsFile && cells.at(-1)?.startsWith('"'));
    if (isWhole && cells.length === (this.#width ?? cells.length)) {
      return { line, lastLine: line, cells, doubt: "quote is text" };
    }
    return { line, problem: "a quote in this row is never closed" };
  }
}
