import { isDeepStrictEqual } from "node:util";
import type { Dimension, Row } from "../../model/definitions/model.js";
import { rowFilterIdentity } from "../../model/rows/row-filter.js";
import { SharedResults, type Sized } from "../budget/shared-results.js";
import { bytesOfRow } from "../budget/sizes.js";
import { sorted } from "../budget/sorting.js";
import { FirstRows } from "../scans/first-rows.js";
import { allRows } from "./all-rows.js";
import type { Basis } from "./comparisons.js";
import { type Contest } from "./ranking.js";

export interface PerGroup {
  /** Dimensions of the rolled-up view. Rows that agree in all of them are one group. */
  readonly by: readonly Dimension[];
  readonly first: number;
}

interface Winners extends Sized {
  readonly rows: readonly Row[];
  readonly basis: Basis;
}

const kept = new SharedResults<Winners>();

/** The first rows of each group, all together in the ranking's order. */
export async function firstOfGroups(contest: Contest, perGroup: PerGroup): Promise<readonly Row[]> {
  const { set, ranking, basis, budget } = contest;
  const by = perGroup.by.map(({ name }) => name);
  const key = JSON.stringify([by, perGroup.first, ranking.order.signature, rowFilterIdentity(set.where)]);
  const { rows } = await kept.update(set.overlay, key, budget, async (known) => {
    const stands = known?.basis.previous === basis.previous && isDeepStrictEqual(known?.basis.totals, basis.totals);
    return known && stands ? known : winnersOf(contest, perGroup);
  });
  return rows;
}

async function winnersOf({ set, ranking, basis, budget }: Contest, { by, first }: PerGroup): Promise<Winners> {
  const groups = new Map<string, FirstRows>();
  let bytes = 0;
  for await (const run of allRows(set, () => budget)) {
    for (const row of await ranking.extend(run, basis, budget)) {
      const identity = JSON.stringify(by.map(({ index }) => row[index]));
      const group = groups.get(identity) ?? new FirstRows(ranking.order, first);
      groups.set(identity, group);
      if (group.size < first) {
        const size = bytesOfRow(row);
        budget.hold(2 * size);
        bytes += size;
      }
      group.offer(row);
      if (budget.step(0)) await budget.pause();
    }
  }
  const rows: Row[] = [];
  await budget.each(groups.values(), (group) => rows.push(...group.rows()));
  return { rows: await sorted(rows, ranking.order.compare, budget), basis, bytes };
}
