import { createReadStream } from "node:fs";
import type { FileSource } from "../../inputs/files/open-file.js";

export const STANDARD_INPUT = "-";

export function nameOf(file: string): string {
  return file === STANDARD_INPUT ? "standard input" : file;
}

/** Closes the file afterwards, also if the work stops before its end. */
export async function withSource<T>(file: string, work: (source: FileSource) => Promise<T>): Promise<T> {
  const path = file === STANDARD_INPUT ? undefined : file;
  const bytes = path === undefined ? process.stdin : createReadStream(path);
  try {
    return await work({ bytes, path });
  } finally {
    bytes.destroy();
  }
}
