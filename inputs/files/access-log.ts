import { MAX_RECORD_LENGTH, NOT_UTF8 } from "./source-record.js";
import type { Table, TableRow } from "./table.js";

const QUOTED = String.raw`"((?:[^"\\]|\\.){0,20000})"`;

/** The common log format of Apache and nginx, or the combined one. Whatever a server adds after that is kept whole. */
const ENTRY = new RegExp(
  String.raw`^(\S+) \S+ (\S+) \[(\d\d/\w{3}/\d{4}:[^\]]{8,20})\] ${QUOTED} (\d{3}|-) (\d+|-)(?: ${QUOTED} ${QUOTED})?(?: (.*))?$`,
);

const HEADER = ["client", "user", "time", "method", "path", "protocol", "status", "bytes", "referrer", "agent", "rest"];

/** By one of its first lines, since a log may begin in the middle of one. */
export function isAccessLog(head: string): boolean {
  const [first = "", second = ""] = head.trimStart().split(/\r?\n/, 2);
  return ENTRY.test(first) || (ENTRY.test(second) && / |"$/.test(first));
}

export function openAccessLog(text: AsyncIterable<string>): Table {
  return { form: "log", header: HEADER, rows: rowsOf(text) };
}

async function* rowsOf(text: AsyncIterable<string>): AsyncGenerator<TableRow[], void> {
  let line = 0;
  let pending = "";
  const toRows = (entries: readonly string[]): TableRow[] =>
    entries.flatMap((entry) => {
      line++;
      return entry.trim() === "" ? [] : toRow(line, entry.trim());
    });
  for await (const chunk of text) {
    const entries = chunk.split("\n");
    // The beginning of an endless line is enough to reject it.
    entries[0] = pending.length > MAX_RECORD_LENGTH ? pending : pending + (entries[0] ?? "");
    pending = entries.pop() ?? "";
    yield toRows(entries);
  }
  yield toRows([pending]);
}

function toRow(line: number, entry: string): TableRow {
  if (!entry.isWellFormed()) return { line, problem: NOT_UTF8 };
  const [, client, user, time, request, ...others] = (entry.length <= MAX_RECORD_LENGTH && ENTRY.exec(entry)) || [];
  if (request === undefined) return { line, problem: "the line is not in the format of an access log" };
  // Scanners send requests that are no HTTP. Those stay whole, as the path.
  const [, method, path = request, protocol] = /^([A-Z]+) (\S+)(?: (HTTP\/\S+))?$/.exec(request) ?? [];
  const cells: (string | undefined)[] = [client, user, time, method, path, protocol, ...others];
  return { line, cells: cells.map((cell) => (cell && cell !== "-" ? cell : null)) };
}
