import { show } from "../../runtime/errors.js";
import type { Candidate, Doubt } from "./draft.js";
import { SENTINELS, SURE_SENTINELS } from "./vocabulary.js";

/**
 * Finds numbers that stand for "no reading", such as a repeated -200 among positive values. One becomes `missing` only
 * if it is hardly ever real, or if several columns have it. Any other is left to the user.
 */
export function withoutSentinels(candidates: readonly Candidate[], doubt: Doubt): Candidate[] {
  const suspects = new Map(candidates.map((candidate) => [candidate, sentinelOf(candidate)]));
  const sure = new Map<Candidate, number>();
  for (const sentinel of new Set(suspects.values())) {
    if (sentinel === undefined) continue;
    const having = candidates.filter((candidate) => suspects.get(candidate) === sentinel);
    const names = having.map(({ path }) => show(path)).join(", ");
    const isKnown = SURE_SENTINELS.includes(sentinel) || (SENTINELS.includes(sentinel) && having.length > 1);
    if (isKnown && having.every(({ isMoney }) => !isMoney)) {
      for (const candidate of having) sure.set(candidate, sentinel);
      doubt(`${sentinel} in ${names} is read as no value; if it is a real one, take it out of missing`);
    } else
      doubt(
        `${sentinel} in ${names} stands apart from the other values; if it means no value, add missing: [${sentinel}]`,
      );
  }
  return candidates.map((candidate) => {
    const sentinel = sure.get(candidate);
    if (sentinel === undefined) return candidate;
    const values = candidate.values.map((value) => (value === sentinel ? null : value));
    const elements = values.filter((value) => value !== null);
    return { ...candidate, values, elements, missing: [...(candidate.missing ?? []), sentinel] };
  });
}

function sentinelOf({ list, type, elements, isMoney }: Candidate): number | undefined {
  if (list || type === "time" || typeof elements[0] !== "number") return undefined;
  const sorted = Float64Array.from(elements as readonly number[]).sort();
  return [sorted[0], sorted.at(-1)].find((extreme = 0) => {
    const others = sorted.filter((value) => value !== extreme);
    const repeats = sorted.length - others.length;
    if (others.length === 0 || (repeats < 2 && !SURE_SENTINELS.includes(extreme))) return false;
    if (SENTINELS.includes(extreme)) return others.every((value) => value / extreme < 0.5);
    return !isMoney && extreme < 0 && others.every((value) => value >= 0) && new Set(others).size > 2;
  });
}
