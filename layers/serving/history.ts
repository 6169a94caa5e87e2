import type { Row } from "../../model/definitions/model.js";

/** The partial aggregates that an overlay has taken in, newest first. Undefined before the first. */
export type History = { readonly partials: readonly Row[]; readonly previous: History } | undefined;

/** What `later` has beyond `earlier`, oldest first. Undefined if it did not grow from it. */
export function partialsBetween(earlier: History, later: History): Row[] | undefined {
  const runs: (readonly Row[])[] = [];
  for (let step = later; step !== earlier; step = step.previous) {
    if (!step) return undefined;
    runs.push(step.partials);
  }
  const partials: Row[] = [];
  for (const run of runs.reverse()) for (const row of run) partials.push(row); // Several times faster than `flat`.
  return partials;
}
