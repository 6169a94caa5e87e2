import { overLimit, type Limits } from "../../model/definitions/limits.js";
import { isObject } from "../../model/values/path.js";

/**
 * Bounds a `where`, whose conditions are each put to every row. It may come in a variable, which the limits on the
 * document do not see, and is not yet known to have the right type.
 */
export function checkFilterSize(where: unknown, limits: Limits): void {
  let parts = 0;
  function check(value: unknown, depth: number): void {
    if (Array.isArray(value)) {
      if (value.length > limits.listLength)
        throw overLimit("A list in `where`", limits, "listLength", "Send it in parts.");
      for (const member of value) if (isObject(member)) check(member, depth);
    } else if (isObject(value)) {
      if (depth > limits.queryDepth) throw overLimit("The nesting of `where`", limits, "queryDepth", "Flatten it.");
      if (++parts > limits.queryFields) {
        throw overLimit("The number of conditions in `where`", limits, "queryFields", "List values with `in`.");
      }
      for (const member of Object.values(value)) check(member, depth + 1);
    }
  }
  check(where, 0);
}
