import { quoteLargeIntegers } from "../../layers/master/large-integers.js";
import { isObject } from "../../model/values/path.js";
import { show } from "../../runtime/errors.js";
import { badFile } from "../files/bytes.js";
import { withFile, type FileSource, type OpenFile, type OpenOptions } from "../files/open-file.js";
import type { Problem, SourceRecord } from "../files/source-record.js";
import { objectOf, type TableRow } from "../files/table.js";

/** A sample ends at this many records or characters, whichever comes first. */
const MAX_RECORDS = 50_000;
const MAX_LENGTH = 50_000_000;

export type Event = Readonly<Record<string, unknown>>;

/** The beginning of a file, as it was saved. */
export interface Sample {
  readonly form: OpenFile["form"];
  readonly delimiter?: string;
  /** At least one. */
  readonly records: readonly Event[];
  /** The records that cannot be read, and that an import will reject. */
  readonly problems: readonly Problem[];
}

export function readSample(source: FileSource, options: OpenOptions): Promise<Sample> {
  return withFile(source, options, async (file) => {
    const records: Event[] = [];
    const problems: Problem[] = [];
    let length = 0;
    for await (const batch of file.form === "json" ? file.records : file.rows) {
      for (const item of batch) {
        const record = parse(item, file);
        if (typeof record === "string") problems.push({ line: item.line, problem: record });
        else records.push(record);
        length += "json" in item ? item.json.length : 0;
      }
      if (records.length + problems.length >= MAX_RECORDS || length >= MAX_LENGTH) break;
    }
    const [first] = problems;
    if (records.length === 0)
      throw badFile(first ? `line ${first.line}: ${first.problem}` : "there is no record in it");
    return { form: file.form, delimiter: file.form === "json" ? undefined : file.delimiter, records, problems };
  });
}

function parse(item: SourceRecord | TableRow, file: OpenFile): Event | string {
  if ("problem" in item) return item.problem;
  if ("cells" in item) return objectOf(file.form === "json" ? [] : file.header, item.cells);
  try {
    const value: unknown = JSON.parse(quoteLargeIntegers(item.json));
    return isObject(value) ? value : `expected a JSON object, found ${show(value)}`;
  } catch {
    return "not valid JSON";
  }
}
