import type { Row } from "../../model/definitions/model.js";

/** What a row costs beyond its cells: its place in a map while it is folded, and in two orders afterwards. */
const ROW_BYTES = 48;

/** About how much memory a row takes while a request holds it. */
export function bytesOfRow(row: Row): number {
  return ROW_BYTES + bytesOf(row);
}

/** About how much memory plain data takes in V8. */
export function bytesOf(value: unknown): number {
  if (typeof value === "string") return 24 + value.length;
  if (typeof value !== "object" || value === null) return 12;
  let bytes = 48;
  for (const member of Array.isArray(value) ? value : Object.values(value)) bytes += bytesOf(member);
  return bytes;
}
