import { BrackishError } from "../../runtime/errors.js";

/** How the runtime words its own failures. A parser that catches everything may pass one on as if it were a reason. */
const ACCIDENT =
  /call stack|Cannot (?:read|convert|destructure)|is not (?:a function|iterable|defined)|Invalid (?:string|array|time|typed array) (?:length|value)/;

export function assertClear(reason) {
  if (ACCIDENT.test(reason) || reason.trim() === "") throw new Error(`An unclear reason: ${reason.slice(0, 300)}`);
}

/** Gives the parser's result, or undefined if it refuses on purpose: with a code, or else with a plain `Error`. */
export async function unlessRefused(codes, parse) {
  try {
    return await parse();
  } catch (error) {
    const intended = codes ? error instanceof BrackishError && codes.includes(error.code) : error.constructor === Error;
    if (!intended) throw error;
    assertClear(error.message);
    return undefined;
  }
}
