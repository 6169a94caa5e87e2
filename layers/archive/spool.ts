import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import type { Stream } from "../../model/definitions/model.js";
import { readStoredFields } from "../../model/events/fields.js";
import { salvage, setAsideCause } from "../../model/events/set-aside.js";
import { archiveColumnsOf } from "../../model/sql/archive-columns.js";
import { chunksOf } from "../../runtime/arrays.js";
import { fileList } from "../../runtime/duckdb.js";
import { TimeSlices } from "../../runtime/time-slices.js";
import type { StoredEvent } from "../store/port.js";

/** Events on their way into the archive, as JSON Lines, which DuckDB converts on its own threads. */
export interface Spool {
  readonly path: string;
  readonly rows: number;
  /** Why one of the events is set aside, if any is. */
  readonly cause: string | undefined;
  /** The rows, for DuckDB: the archive's columns, and `_arrival`, which numbers them. */
  readonly relation: string;
}

const EVENTS_PER_STEP = 25;

const OWN_COLUMNS = `_arrival: 'BIGINT', _id: 'VARCHAR', _raw: 'VARCHAR', _aside: 'BOOLEAN', _unread: 'VARCHAR'`;

/** Reads each event's fields and writes its row. An event that is set aside has a row too, with what can be read. */
export async function spool(
  stream: Stream,
  pages: AsyncIterable<readonly StoredEvent[]>,
  path: string,
): Promise<Spool> {
  const columns = archiveColumnsOf(stream);
  let rows = 0;
  let cause: string | undefined;
  const lineOf = ({ id, key = id, json }: StoredEvent): string => {
    const whole = readStoredFields(stream, json);
    if (!whole) cause ??= setAsideCause(stream, { id, json });
    const rest = whole ? undefined : salvage(stream, json);
    const fields = whole ?? rest?.fields;
    const cells = fields ? columns.map(({ name, read }) => `,"${name}":${JSON.stringify(read(fields))}`).join("") : "";
    const aside = rest ? `true,"_unread":",${rest.unread.map(({ name }) => `${name},`).join("")}"` : !whole;
    return `{"_arrival":${rows++},"_id":${JSON.stringify(key)},"_raw":${JSON.stringify(json)},"_aside":${aside}${cells}}\n`;
  };
  await pipeline(async function* () {
    const slices = TimeSlices.background();
    for await (const page of pages) {
      const lines: Buffer[] = [];
      await slices.each(chunksOf(page, EVENTS_PER_STEP), (run) => lines.push(Buffer.from(run.map(lineOf).join(""))));
      yield Buffer.concat(lines);
    }
  }, createWriteStream(path));

  const types = [OWN_COLUMNS, ...columns.map(({ name, type }) => `"${name}": '${type}'`)].join(", ");
  const relation = `read_json(${fileList([path])}, format = 'newline_delimited', hive_partitioning = false, columns = { ${types} })`;
  return { path, rows, cause, relation };
}
