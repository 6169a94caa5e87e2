import { Parser, type CsvError, type Options } from "csv-parse";
import { show } from "../../runtime/errors.js";
import { badFile } from "./bytes.js";
import { filled, layoutsOf, LENIENT, type Layout } from "./csv-layout.js";
import { MAX_RECORD_LENGTH, NOT_UTF8 } from "./source-record.js";
import type { Table, TableRow } from "./table.js";

/** Stands in for the mark of undecodable bytes while the text passes through the parser. A noncharacter. */
const DAMAGE = "\uFDD0";

/** Every event repeats the names, so long ones would blow a small file up to gigabytes. */
const MAX_NAME_LENGTH = 1000;

const TOTALS_LABEL = /^(?:(?:grand )?totals?|totale|totaal|sum|summe|gesamt|celkem|итого|合计|合計):?$/i;

/** Whether these could be the file's columns. It lets one who knows what to expect find the header. */
export type HeaderTest = (names: readonly string[]) => Promise<boolean>;

/** `head` is the beginning of `text`. */
export async function openCsv(head: string, text: AsyncIterable<string>, expected?: HeaderTest): Promise<Table> {
  const layouts = layoutsOf(marked(head));
  const layout = (expected && (await firstExpected(layouts, expected))) ?? layouts[0];
  if (!layout || head.slice(0, 16).includes("\0")) {
    const start = show(head.trimStart().split(/[\r\n]/, 1)[0]);
    throw badFile(`this is neither JSON, Parquet nor a CSV with a header; it begins ${start}`);
  }
  const header = namesIn(layout.header);
  if (header.some((name) => name.includes(DAMAGE))) throw badFile(`the header is ${NOT_UTF8}`);
  const long = header.find((name) => name.length > MAX_NAME_LENGTH);
  if (long) throw badFile(`the column name ${show(long)} has more than ${MAX_NAME_LENGTH} characters; shorten it`);
  const seen = new Set<string>();
  const repeated = header.find((name) => seen.has(name) || !seen.add(name));
  if (repeated) throw badFile(`the header has the column ${show(repeated)} twice; rename one of them`);
  return { form: "csv", header, delimiter: layout.delimiter, rows: withoutTotals(rowsOf(text, layout, header.length)) };
}

async function firstExpected(layouts: readonly Layout[], expected: HeaderTest): Promise<Layout | undefined> {
  for (const layout of layouts) if (await expected(namesIn(layout.header))) return layout;
  return undefined;
}

function namesIn(cells: readonly string[]): string[] {
  const named = cells.slice(0, cells.findLastIndex((cell) => cell !== "") + 1);
  return named.map((name, index) => name || `column ${index + 1}`);
}

function marked(text: string): string {
  return text.isWellFormed() ? text : text.replace(/\p{Surrogate}/gu, DAMAGE);
}

async function* rowsOf(text: AsyncIterable<string>, layout: Layout, width: number): AsyncGenerator<TableRow[], void> {
  let rows: TableRow[] = [];
  let [line, index] = [1, 0];
  // Files that were joined end to end repeat their header.
  const isHeader = (cells: readonly string[]): boolean =>
    width > 1 && layout.header.every((name, column) => cells[column]?.trim() === name);

  // Rows are taken from the callback, not from the stream, which would drop those it holds when an error comes.
  const onRow = ({ record, raw }: { record: string[]; raw: string }): null => {
    const cells = record.map((cell) => unpadded(cell, raw));
    if (index++ > layout.preamble && filled(cells) > 0 && !isHeader(cells)) rows.push(toRow(line, cells, width));
    line += 1 + record.reduce((breaks, cell) => breaks + (cell.match(/\r\n?|\n/g)?.length ?? 0), 0);
    return null;
  };
  const parser = new Parser({
    ...LENIENT,
    delimiter: layout.delimiter,
    max_record_size: MAX_RECORD_LENGTH,
    raw: true,
    on_record: onRow as unknown as Options["on_record"], // The library's types leave out what `raw` does.
  });
  parser.on("error", () => undefined).resume();

  let failure: Error | null | undefined;
  for await (const chunk of text) {
    failure = await new Promise((done) => parser.write(marked(chunk), done));
    yield rows;
    rows = [];
    if (failure) break;
  }
  failure ??= await new Promise<Error | undefined>((done) => parser.end(done));
  yield failure ? [...rows, { line, problem: describe(failure as CsvError) }] : rows;
}

/** Drops the spaces after a cell, but none inside its quotes. The parser's own `rtrim` gives up at `"Hi" she said`. */
function unpadded(cell: string, row: string): string {
  const trimmed = cell.trimEnd();
  if (trimmed === cell || row.includes(`"${cell.replaceAll('"', '""')}"`)) return cell;
  return /^"([^"]*)"$/.exec(trimmed)?.[1] ?? trimmed;
}

function toRow(line: number, cells: readonly string[], width: number): TableRow {
  if (cells.some((cell) => cell.includes(DAMAGE))) return { line, problem: NOT_UTF8 };
  if (cells.length < width || filled(cells.slice(width)) > 0) {
    return { line, problem: `the row has ${cells.length} cells, and the header has ${width}` };
  }
  return { line, cells: cells.slice(0, width).map((cell) => cell || null) };
}

function describe({ code, message }: CsvError): string {
  const unclosed = code === "CSV_QUOTE_NOT_CLOSED" || code === "CSV_MAX_RECORD_SIZE";
  return `${unclosed ? "a quote in this row is never closed" : message}, so nothing from here on was read`;
}

/** A spreadsheet's last row may add up the others. Taken for an event, it would double every sum. */
async function* withoutTotals(batches: AsyncIterable<TableRow[]>): AsyncGenerator<TableRow[], void> {
  let held: TableRow[] = [];
  for await (const batch of batches) {
    const rows = [...held, ...batch];
    const last = rows.at(-1);
    held = last && isTotals(last) ? rows.splice(-1) : [];
    yield rows;
  }
  yield held.map(({ line }) => ({ line, problem: "this last row looks like totals, not like an event; delete it" }));
}

function isTotals(row: TableRow): boolean {
  const cells = "cells" in row ? row.cells.filter((cell) => typeof cell === "string") : [];
  const [label = "", ...otherWords] = cells.filter((cell) => /\p{L}|\d[:/-]\d/u.test(cell));
  return cells.length > 1 && otherWords.length === 0 && TOTALS_LABEL.test(label);
}
