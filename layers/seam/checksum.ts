/**
 * A store may parse a document and write it out again, with its properties in another order. So the checksum is of
 * the document's canonical text: JSON without spaces, with every object's properties sorted by name.
 */
import { crc32 } from "node:zlib";

const PROPERTY = ',"checksum":';

/** The canonical text of an object that has properties, with its checksum as one more, the last. */
export function withChecksum(document: object): string {
  const open = JSON.stringify(canonical(document)).slice(0, -1);
  return `${open}${PROPERTY}${crc32("}", crc32(open))}}`;
}

/** `parsed` is what the text parses to. */
export function matchesChecksum(json: string, parsed: { readonly checksum?: unknown }): boolean {
  const { checksum, ...document } = parsed;
  const ending = `${PROPERTY}${String(checksum)}}`;
  const isAsWritten = json.endsWith(ending) && crc32("}", crc32(json.slice(0, -ending.length))) === checksum;
  return isAsWritten || crc32(JSON.stringify(canonical(document))) === checksum;
}

/** Most of a document is lists of plain values, which are not copied. */
function canonical(value: unknown): unknown {
  if (!isNested(value)) return value;
  if (Array.isArray(value)) return value.some(isNested) ? value.map(canonical) : value;
  const sorted: Record<string, unknown> = {};
  for (const name of Object.keys(value).sort()) sorted[name] = canonical((value as typeof sorted)[name]);
  return sorted;
}

function isNested(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}
