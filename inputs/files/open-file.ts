import { contentOf, peek } from "./bytes.js";
import { openCsv, type HeaderTest } from "./csv.js";
import { JsonSplitter } from "./json-splitter.js";
import type { SourceRecord } from "./source-record.js";
import type { Table } from "./table.js";
import { textOf, type TextOptions } from "./text.js";

const HEAD_LENGTH = 64_000;

const PARQUET_MAGIC = "50415231";

/** `window.YTD.tweets.part0 = [`, and other scripts that only assign JSON to a variable. */
const ASSIGNMENT = /^\s*(?:(?:var|let|const)\s+)?[\w$.]+\s*=\s*(?=[[{])/;

/** Begins as JSON does. Or its second line does, as when a capture starts in the middle of a record. */
const JSON_START = /^\s*(?:\{|\[\s*(?:[{\]]|$))|^[^\n]*\n\s*(?:\[\s*)?\{\s*"/;

export interface FileSource {
  readonly bytes: AsyncIterable<Buffer>;
  /** Where the bytes lie, unless they come from standard input. */
  readonly path?: string;
}

export interface JsonFile {
  readonly form: "json";
  readonly records: AsyncIterable<SourceRecord[]>;
}

export type OpenFile = JsonFile | Table;

export interface OpenOptions extends TextOptions {
  readonly expectsHeader?: HeaderTest;
}

/** Lends the work a file, to be streamed once. Its content tells its form; its name is never looked at. */
export async function withFile<T>(
  source: FileSource,
  options: OpenOptions,
  work: (file: OpenFile) => Promise<T>,
): Promise<T> {
  const content = await contentOf(source.bytes);
  // Loaded on first use, since it loads DuckDB.
  if (content.magic === PARQUET_MAGIC) return (await import("./parquet.js")).withParquet(content, source.path, work);

  const { head: chunks, whole } = await peek(textOf(content, options), HEAD_LENGTH);
  const head = chunks.join("");
  const script = ASSIGNMENT.exec(head)?.[0] ?? "";
  const isEmpty = head.trim() === "";
  if (isEmpty) options.note?.("the file is empty");
  if (script || isEmpty || JSON_START.test(head)) return work({ form: "json", records: splitJson(whole, script) });
  return work(await openCsv(head, whole, options.expectsHeader));
}

async function* splitJson(text: AsyncIterable<string>, script: string): AsyncGenerator<SourceRecord[], void> {
  const splitter = new JsonSplitter();
  splitter.push(script.replace(/[^\r\n]/g, "")); // Keeps the line numbers right.
  let toDrop = script.length;
  for await (const chunk of text) {
    yield splitter.push(chunk.slice(toDrop));
    toDrop = Math.max(0, toDrop - chunk.length);
  }
  yield splitter.end();
}
