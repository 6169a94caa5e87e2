import { isUtf8 } from "node:buffer";
import { type Limits, overLimit } from "../../model/definitions/limits.js";
import type { BrackishError } from "../../runtime/errors.js";
import { JsonSplitter } from "./json-splitter.js";
import { recordOf, type SourceRecord } from "./source-record.js";
import { decodeUtf8, withoutBom } from "./text.js";

const READERS = {
  "application/x-ndjson": jsonLines,
  "application/jsonl": jsonLines,
  "application/json": jsonArray,
  "application/vnd.brackish.keyed-lines": keyedLines,
};

export const BODY_TYPES = Object.keys(READERS) as (keyof typeof READERS)[];

/** An array is cut this many characters at a time, so that cutting can stop at the limit on records. */
const PIECE_LENGTH = 1 << 20;

const NEWLINE = 0x0a;

/** The records of a request, still as they were sent. That is the cheapest form in which to pass them to a thread. */
export interface Body {
  readonly type: keyof typeof READERS;
  readonly bytes: Uint8Array;
  readonly idempotencyKey?: string;
}

export function recordsIn(body: Body, limits: Limits): SourceRecord[] {
  const records: SourceRecord[] = [];
  for (const record of eachRecordIn(body)) {
    if (records.push(record) > limits.recordsPerRequest) throw tooManyRecords(limits);
  }
  return records;
}

export function firstRecordIn(body: Body): SourceRecord | undefined {
  const [first] = eachRecordIn(body);
  return first;
}

export function tooManyRecords(limits: Limits): BrackishError {
  return overLimit("The request", limits, "recordsPerRequest", "Send its records in parts.");
}

function eachRecordIn({ type, bytes }: Body): Iterable<SourceRecord> {
  return READERS[type](Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
}

/**
 * Decoded line by line: one character beyond Latin-1 would make V8 hold the whole body, and every part of it, in two
 * bytes a character. Trimming takes a byte order mark off too.
 */
function* jsonLines(body: Buffer): Generator<SourceRecord> {
  const isSound = isUtf8(body);
  for (let [start, line] = [0, 1]; start < body.length; line++) {
    const found = body.indexOf(NEWLINE, start);
    const end = found === -1 ? body.length : found;
    const json = (isSound ? body.toString("utf8", start, end) : decodeUtf8(body.subarray(start, end))).trim();
    if (json !== "") yield recordOf(line, json);
    start = end + 1;
  }
}

/** JSON Lines with a key and a space before each record. */
function* keyedLines(body: Buffer): Generator<SourceRecord> {
  for (const record of jsonLines(body)) yield "problem" in record ? record : withKey(record.line, record.json);
}

function withKey(line: number, text: string): SourceRecord {
  const key = /^[\w-]{1,100}(?= )/.exec(text)?.[0];
  if (key !== undefined) return { line, key, json: text.slice(key.length + 1) };
  return { line, problem: "the line must begin with a key of up to 100 letters, digits and hyphens, and a space" };
}

/** Cut before it is parsed, so that one malformed element does not cost the others. */
function* jsonArray(body: Buffer): Generator<SourceRecord> {
  const text = withoutBom(decodeUtf8(body));
  const splitter = new JsonSplitter();
  for (let start = 0; start < text.length; start += PIECE_LENGTH)
    yield* splitter.push(text.slice(start, start + PIECE_LENGTH));
  yield* splitter.end();
}
