import type { Row } from "../../model/definitions/model.js";
import type { StoredOrder } from "../../model/rows/order.js";
import { isGone } from "../../model/rows/rows.js";
import { Budget } from "../budget/budget.js";
import type { Overlay } from "./overlay.js";

/**
 * The merge: visits a view's rows in a stored order, from `from` on (inclusive), until `visit` returns false.
 *
 * Every key is in one of two cases.
 * - Real time has touched it. The overlay holds its merged row, already in its new place in the order, unless
 *   it is gone.
 * - Real time has not. Its batch row is its merged row, and is in the right place among the batch rows.
 *
 * So the merged view is the overlay zipped with the batch rows that the overlay does not replace. That makes a top K
 * exact, also for a key that leads in neither layer alone, and it reads only as far as the K-th row.
 */
export async function walkMerged(
  overlay: Overlay,
  order: StoredOrder,
  from: Row | undefined,
  visit: (row: Row) => boolean,
  budget = Budget.unlimited(),
): Promise<void> {
  const { compare } = overlay.batch.orders[order];
  const reader = overlay.reader(order, from);
  const visitTouched = (row: Row): boolean => isGone(overlay.batch.view, row) || visit(row);
  let touched = reader.next() ?? (await reader.more());

  for await (const page of overlay.batch.pages(order, from, budget)) {
    for (const row of page) {
      for (; touched && compare(touched, row) < 0; touched = reader.next() ?? (await reader.more())) {
        if (budget.step()) await budget.pause();
        if (!visitTouched(touched)) return;
      }
      if (budget.step()) await budget.pause();
      // By key, a row's replacement can only be right here. By rank, it may have moved anywhere.
      const replaced = order === "key" ? touched && compare(touched, row) === 0 : overlay.touches(row);
      if (!replaced && !visit(row)) return;
    }
  }
  for (; touched; touched = reader.next() ?? (await reader.more())) {
    if (budget.step()) await budget.pause();
    if (!visitTouched(touched)) return;
  }
}
