import { MAX_RECORD_LENGTH, recordOf, type SourceRecord } from "./source-record.js";

const [LINE_FEED, RETURN, SPACE, QUOTE, COMMA, SEMICOLON, BACKSLASH] = [10, 13, 32, 34, 44, 59, 92];
const COLON = 58;
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT, BOM] = [91, 93, 123, 125, 0xfeff];

/** For a record with a list of objects in it, which may be a whole archive. In characters. */
const MAX_WRAPPER_LENGTH = 64_000_000;

interface OpenRecord {
  readonly line: number;
  readonly indent: number;
  /** Anything but an object is no event. It is passed on all the same, to be rejected in its place. */
  readonly isObject: boolean;
  /** Its text in earlier chunks, or undefined once that has grown too long to keep. */
  earlier: string | undefined;
  depth: number;
  inString: boolean;
  escaped: boolean;
  /** Its opening brace stood alone on a line, and the next line was not indented. Unknown until then. */
  unindented: boolean | undefined;
  characters: number;
  /** One bit for each of its outer levels: whether that is an array. */
  arrays: number;
  /** Its last character outside strings and white space. */
  last: number;
  /** It went on at a brace that may have begun the next record. */
  onTrust: boolean;
  maxLength: number;
}

/**
 * Cuts JSON text into records as it streams by: one per line, pretty-printed, or the elements of top-level arrays.
 * It only finds the boundaries, and leaves parsing to `JSON.parse`.
 *
 * Streaming parsers stop at the first syntax error, but real captures have cut-off lines with good ones after them.
 * Two facts allow recovery: no string spans lines, and no brace nested in a record begins a line as far left as the
 * record itself began. Valid JSON may break the second, by giving each element of a list a line of its own. So a brace
 * that can belong to the record is trusted to, until that first proves wrong: then the record's text is cut again.
 */
export class JsonSplitter {
  #line = 1;
  #indent = 0;
  #atLineStart = true;
  #afterReturn = false;
  #arrayLine: number | undefined;
  #record: OpenRecord | undefined;
  #trusts = true;

  /** Returns the records that end in this chunk. */
  push(chunk: string): SourceRecord[] {
    const records: SourceRecord[] = [];
    let start = 0;
    const finish = (record: OpenRecord, end: number): void =>
      void records.push(this.#close(record, chunk.slice(start, end)));
    const cutAgain = (record: OpenRecord): SourceRecord[] => records.concat(this.#cutAgain(record, chunk.slice(start)));

    for (let index = 0; index < chunk.length; index++) {
      const code = chunk.charCodeAt(index);
      let record = this.#record;

      if (code <= SPACE && this.#passSpace(code)) {
        if (record && (code === LINE_FEED || code === RETURN)) {
          record.inString = record.escaped = false;
          if (!record.isObject && (record.depth === 0 || this.#arrayLine === undefined)) finish(record, index);
        }
        if (record) record.escaped = false;
        continue;
      }
      this.#afterReturn = false;

      if (this.#atLineStart) {
        this.#atLineStart = false;
        if (record) {
          const atMargin = this.#indent <= record.indent;
          record.unindented ??= record.characters === 1 && atMargin && code === QUOTE;
          if (code === OPEN_OBJECT && atMargin && !record.unindented) {
            if (this.#trusts && takesValue(record)) record.onTrust = true;
            else if (record.onTrust) return cutAgain(record);
            else {
              finish(record, index);
              record = undefined;
            }
          }
        }
      }

      if (!record) {
        if (this.#passSeparator(code)) continue;
        record = this.#open(code);
        start = index;
      }

      record.characters++;
      if (record.escaped) record.escaped = false;
      else if (code === QUOTE) record.inString = !record.inString;
      else if (record.inString) record.escaped = code === BACKSLASH;
      else if (code === OPEN_OBJECT || code === OPEN_ARRAY) descend(record, code === OPEN_ARRAY);
      else if (record.depth > 0) {
        const closes = code === CLOSE_OBJECT || code === CLOSE_ARRAY;
        if (closes && --record.depth === 0 && record.isObject) {
          if (record.onTrust && !isJson(`${record.earlier}${chunk.slice(start, index + 1)}`)) return cutAgain(record);
          finish(record, index + 1);
        }
      } else if (this.#arrayLine !== undefined && (code === COMMA || code === CLOSE_ARRAY)) {
        finish(record, index);
        this.#passSeparator(code);
      }
      record.last = code;
      if (record.inString && !record.escaped) index = endOfPlainText(chunk, index + 1) - 1;
    }

    const record = this.#record;
    if (record?.earlier !== undefined) {
      if (record.onTrust && record.earlier.length + chunk.length > record.maxLength) return cutAgain(record);
      record.earlier = record.earlier.length > record.maxLength ? undefined : record.earlier + chunk.slice(start);
    }
    return records;
  }

  /** Returns what was left open. */
  end(): SourceRecord[] {
    if (this.#record?.onTrust) return this.#cutAgain(this.#record, "").concat(this.end());
    const records = this.#record ? [this.#close(this.#record, "")] : [];
    if (this.#arrayLine === undefined) return records;
    return [...records, { line: this.#line, problem: `the array that opens on line ${this.#arrayLine} is cut off` }];
  }

  /** Goes back to where the record began, and trusts no brace from there on. */
  #cutAgain({ line, indent, earlier }: OpenRecord, rest: string): SourceRecord[] {
    this.#trusts = false;
    this.#record = undefined;
    this.#line = line;
    this.#indent = indent;
    this.#atLineStart = false;
    return this.push(`${earlier}${rest}`);
  }

  /** Counts lines and indentation. False for a control character that is not white space. */
  #passSpace(code: number): boolean {
    const breaksLine = code === LINE_FEED || code === RETURN;
    if (breaksLine) {
      if (code === RETURN || !this.#afterReturn) this.#line++;
      this.#atLineStart = true;
      this.#indent = 0;
    } else if (this.#atLineStart) this.#indent++;
    this.#afterReturn = code === RETURN;
    return breaksLine || code === SPACE || code === 9;
  }

  /** Takes the punctuation between records. False for a character that begins one. */
  #passSeparator(code: number): boolean {
    if (code === OPEN_ARRAY && this.#arrayLine === undefined) this.#arrayLine = this.#line;
    else if (code === CLOSE_ARRAY && this.#arrayLine !== undefined) this.#arrayLine = undefined;
    else return code === COMMA || code === SEMICOLON || code === BOM;
    return true;
  }

  #open(code: number): OpenRecord {
    return (this.#record = {
      line: this.#line,
      indent: this.#indent,
      isObject: code === OPEN_OBJECT,
      earlier: "",
      depth: 0,
      inString: false,
      escaped: false,
      unindented: undefined,
      characters: 0,
      arrays: 0,
      last: 0,
      onTrust: false,
      maxLength: MAX_RECORD_LENGTH,
    });
  }

  #close({ line, earlier, maxLength }: OpenRecord, rest: string): SourceRecord {
    this.#record = undefined;
    if (earlier !== undefined && earlier.length + rest.length <= maxLength)
      return recordOf(line, (earlier + rest).trimEnd());
    const advice = "if it wraps a list of events, give each a line of its own, as jq -c '.records[]' does";
    return { line, problem: `the record is longer than the limit of ${maxLength} characters; ${advice}` };
  }
}

const MAX_TRACKED_DEPTH = 30;

function descend(record: OpenRecord, intoArray: boolean): void {
  if (++record.depth > MAX_TRACKED_DEPTH) return;
  if (!intoArray && isArrayAt(record, record.depth - 1)) record.maxLength = MAX_WRAPPER_LENGTH;
  const bit = 1 << record.depth;
  record.arrays = intoArray ? record.arrays | bit : record.arrays & ~bit;
}

function isArrayAt({ arrays }: OpenRecord, depth: number): boolean {
  return (arrays >> depth) % 2 === 1;
}

/** Whether JSON allows a value next, in a record whose text is still at hand. */
function takesValue(record: OpenRecord): boolean {
  const { isObject, earlier, depth, last } = record;
  if (!isObject || earlier === undefined || depth > MAX_TRACKED_DEPTH) return false;
  return isArrayAt(record, depth) ? last === COMMA || last === OPEN_ARRAY : last === COLON;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Most of a file is text in strings, where nothing counts until a quote, a backslash or a line break. */
function endOfPlainText(chunk: string, from: number): number {
  let index = from;
  for (; index < chunk.length; index++) {
    const code = chunk.charCodeAt(index);
    if (code < SPACE || code === QUOTE || code === BACKSLASH) break;
  }
  return index;
}
