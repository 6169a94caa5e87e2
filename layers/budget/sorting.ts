import type { Compare } from "../../model/rows/order.js";
import { at, chunksOf } from "../../runtime/arrays.js";
import { thresholds } from "../../runtime/thresholds.js";
import type { Budget } from "./budget.js";

/** As `toSorted`, but it pauses. It charges no rows, since the items have been charged when they were read or made. */
export async function sorted<T extends object>(items: readonly T[], compare: Compare<T>, budget: Budget): Promise<T[]> {
  let runs: T[][] = [];
  for (const run of chunksOf(items, thresholds.sortedAtOnce)) {
    runs.push(run.sort(compare));
    for (let steps = run.length; steps > 0; steps--) if (budget.step(0)) await budget.pause();
  }
  while (runs.length > 1) {
    const longer: T[][] = [];
    for (const [left = [], right = []] of chunksOf(runs, 2)) longer.push(await merged(left, right, compare, budget));
    runs = longer;
  }
  return runs[0] ?? [];
}

async function merged<T extends object>(left: T[], right: T[], compare: Compare<T>, budget: Budget): Promise<T[]> {
  if (right.length === 0 || compare(at(left, left.length - 1), at(right, 0)) <= 0) return left.concat(right);
  const all: T[] = [];
  let inLeft = 0;
  let inRight = 0;
  while (inLeft < left.length && inRight < right.length) {
    const rightLeads = compare(at(right, inRight), at(left, inLeft)) < 0;
    all.push(rightLeads ? at(right, inRight++) : at(left, inLeft++));
    if (budget.step(0)) await budget.pause();
  }
  return all.concat(left.slice(inLeft), right.slice(inRight));
}
