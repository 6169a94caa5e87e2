import { compilePath, isObject } from "../../model/values/path.js";
import type { Candidate } from "./draft.js";
import type { Event } from "./sample.js";
import { mentions } from "./vocabulary.js";

export interface LineItems {
  /** The list's path in an event. */
  readonly each: string;
  readonly elements: readonly Event[];
}

/** The list whose elements have amounts of their own, as the lines of an order do. */
export function lineItemsOf(events: readonly Event[], candidates: readonly Candidate[]): LineItems | undefined {
  const lists = candidates.flatMap(({ path, type, elements, isMoney }) => {
    const [each = "", inside, deeper] = path.split("[]");
    const isNumber = type !== "time" && typeof elements[0] === "number";
    if (!inside || deeper !== undefined || !isNumber || mentions(each, "extra", "party")) return [];
    const signs = [mentions(each, "lineItems"), mentions(path, "quantity"), isMoney];
    return { each, score: signs.filter(Boolean).length };
  });
  const [best] = lists.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score);
  if (!best) return undefined;
  const read = compilePath(best.each);
  const found = events.map((event) => read(event) ?? []);
  return found.every(Array.isArray) ? { each: best.each, elements: found.flat().filter(isObject) } : undefined;
}
