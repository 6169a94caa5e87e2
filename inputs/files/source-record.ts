/** A record that cannot be read, and why. */
export interface Problem {
  readonly line: number;
  readonly problem: string;
}

/** One record of a file or request body: its JSON text, or what is wrong with it. */
export type SourceRecord = Readable | Problem;

interface Readable {
  readonly line: number;
  readonly json: string;
  readonly key?: string;
  /** On the first record of a file whose records are unpacked: whether it is the whole file. */
  readonly place?: "whole" | "start";
}

/** A record may hold a whole page of events, so it may be larger than one. In characters. */
export const MAX_RECORD_LENGTH = 10_000_000;

export const NOT_UTF8 =
  "not valid UTF-8; mend it, or if the whole file is in another encoding, name that, as in --encoding windows-1250 or gbk";

export function recordOf(line: number, json: string): SourceRecord {
  return json.isWellFormed() ? { line, json } : { line, problem: NOT_UTF8 };
}
