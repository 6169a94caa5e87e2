import type { CellOptions } from "../cells/cell-reader.js";
import type { Fit } from "../cells/fit.js";
import { jsonRecords } from "./json-records.js";
import { withFile, type FileSource, type OpenFile, type OpenOptions } from "./open-file.js";
import type { SourceRecord } from "./source-record.js";
import { tableRecords } from "./table-records.js";

export interface FileOptions extends OpenOptions, CellOptions {
  /** Fields that may be null throughout, because the file has nothing for them. */
  readonly allowMissing?: readonly string[];
  /** Tells records apart by their content, though the stream has ids. */
  readonly ignoreIds?: boolean;
  /** Records that are told apart by their content count once for each source. */
  readonly source?: string;
}

/** Asks the stream, which may be on a server, how it reads these columns. */
export type Fitter = (columns: readonly string[]) => Promise<Fit>;

/** Lends the work a file's records, a few at a time, as they would be if the file had been saved for this stream. */
export function withRecords<T>(
  source: FileSource,
  fitter: Fitter,
  options: FileOptions,
  work: (records: AsyncIterable<SourceRecord[]>, form: OpenFile["form"]) => Promise<T>,
): Promise<T> {
  const expectsHeader = async (columns: readonly string[]): Promise<boolean> => {
    const { uses, gaps } = await fitter(columns);
    const excused = (field: string | null): boolean =>
      (field === null ? options.ignoreIds : options.allowMissing?.includes(field)) === true;
    return uses.length > 0 && gaps.every(({ field, wanted }) => wanted === undefined || excused(field));
  };
  return withFile(source, { ...options, expectsHeader }, (file) =>
    work(file.form === "json" ? jsonRecords(file, fitter, options) : tableRecords(file, fitter, options), file.form),
  );
}
