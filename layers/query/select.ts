import type { Row } from "../../model/definitions/model.js";
import type { Order } from "../../model/rows/order.js";
import { rowTest, type RowFilter } from "../../model/rows/row-filter.js";
import type { Budget } from "../budget/budget.js";
import { walkMerged } from "../serving/merge.js";
import type { Overlay } from "../serving/overlay.js";
import { ALL_KEYS, keyRanges } from "./key-ranges.js";

export interface Selection {
  readonly where: RowFilter;
  readonly order: Order;
  /** Exclusive. */
  readonly after: Row | undefined;
  readonly limit: number;
}

/**
 * The first rows of the merged view that match. In a stored order this reads only as far as it must. Otherwise it
 * reads every key that the filter on the first dimension allows, and keeps the best.
 */
export async function selectRows(
  overlay: Overlay,
  { where, order, after, limit }: Selection,
  budget: Budget,
): Promise<Row[]> {
  const isAfter = (row: Row): boolean => after === undefined || order.compare(row, after) > 0;
  const stored = overlay.batch.storedAs(order);
  let best: Row[] = [];

  if (stored === "key") {
    await scan(overlay, where, after, (row) => !isAfter(row) || best.push(row) < limit, budget);
    return best;
  }
  if (stored === "rank" && keyRanges(where) === ALL_KEYS) {
    const matches = rowTest(where);
    await walkMerged(
      overlay,
      stored,
      after,
      (row) => !(isAfter(row) && matches(row)) || best.push(row) < limit,
      budget,
    );
    return best;
  }

  let worstKept: Row | undefined;
  const trim = (): Row[] => best.sort(order.compare).slice(0, limit);
  await scan(
    overlay,
    where,
    undefined,
    (row) => {
      if (isAfter(row) && !(worstKept && order.compare(row, worstKept) > 0) && best.push(row) >= 2 * limit) {
        best = trim();
        worstKept = best.at(-1);
      }
      return true;
    },
    budget,
  );
  return trim();
}

export async function countRows(overlay: Overlay, where: RowFilter, budget: Budget): Promise<number> {
  if (where.length === 0) return overlay.batch.rowCount + overlay.newKeys;
  let count = 0;
  await scan(overlay, where, undefined, () => ++count > 0, budget);
  return count;
}

/** Visits the matching rows by key, from `start` on (inclusive), until `visit` returns false. */
async function scan(
  overlay: Overlay,
  where: RowFilter,
  start: Row | undefined,
  visit: (row: Row) => boolean,
  budget: Budget,
): Promise<void> {
  const matches = rowTest(where);
  const { compare } = overlay.batch.orders.key;
  let wanted = true;
  for (const { from, holds } of keyRanges(where)) {
    const later = from && start && compare(from, start) > 0 ? from : (start ?? from);
    await walkMerged(overlay, "key", later, (row) => holds(row) && (!matches(row) || (wanted = visit(row))), budget);
    if (!wanted) return;
  }
}
