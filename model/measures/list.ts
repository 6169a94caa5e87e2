import { at } from "../../runtime/arrays.js";
import { BrackishError } from "../../runtime/errors.js";
import type { Value } from "../values/value.js";
import type { Code, Placed } from "./monoid.js";
import { countOf, flatten, tallied } from "./tally.js";

/** A list is read whole whenever its row changes, so its length is bounded. */
export const MAX_LIST_VALUES = 100_000;

/** Every value with its place. Its result is the pairs in order, as JSON, or null if there are too many. */
export const list = tallied((tally) => {
  if (countOf(tally) > MAX_LIST_VALUES) return null;
  const [codes, counts] = flatten(tally);
  return JSON.stringify(codes.flatMap((code, place) => new Array<Code>(Math.max(at(counts, place), 0)).fill(code)));
});

/** The entries of a list's result. Throws for one that has too many. */
export function entriesOfList(name: string, result: Value | null): { by: Value; value: Value }[] {
  if (result !== null) return (JSON.parse(String(result)) as Placed[]).map(([by, value]) => ({ by, value }));
  throw new BrackishError(
    "VIEW_TOO_LARGE",
    `In this row, the list ${name} has over ${MAX_LIST_VALUES.toLocaleString("en")} values. Give its view one more dimension, such as the day.`,
  );
}
