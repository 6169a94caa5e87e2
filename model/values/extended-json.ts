import { isObject } from "./path.js";

const WRAPPERS = new Set(["$oid", "$uuid", "$numberInt", "$numberLong", "$numberDouble", "$numberDecimal"]);

/**
 * The plain value of one that MongoDB's Extended JSON has wrapped, such as `{ "$oid": "…" }`. A `$date` becomes ISO
 * 8601, since it counts milliseconds whatever its size. Anything else is returned as it is.
 */
export function unwrapped(value: unknown): unknown {
  if (!isObject(value)) return value;
  const [key = "", other] = Object.keys(value);
  if (other !== undefined) return value;
  const inner = value[key];
  if (WRAPPERS.has(key) && (typeof inner === "string" || typeof inner === "number")) return inner;
  if (key !== "$date") return value;
  if (typeof inner === "string") return inner;
  const count = isObject(inner) ? inner.$numberLong : inner;
  const date = new Date(typeof count === "string" || typeof count === "number" ? Number(count) : NaN);
  return Number.isNaN(date.getTime()) ? value : date.toISOString();
}
