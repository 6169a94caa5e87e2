import type { Row } from "../../model/definitions/model.js";
import type { RowFilter } from "../../model/rows/row-filter.js";
import type { Budget } from "../budget/budget.js";
import type { Overlay } from "../serving/overlay.js";
import { selectRows } from "./select.js";

/** The rows of `overlay` that pass `where`. */
export interface RowSet {
  readonly overlay: Overlay;
  readonly where: RowFilter;
}

export const RUN_LENGTH = 1000;

/** By key, a run at a time, each under the budget of that moment. Their measures may be results, and not states. */
export async function* allRows({ overlay, where }: RowSet, budget: () => Budget): AsyncGenerator<Row[]> {
  const order = overlay.batch.orders.key;
  for (let after: Row | undefined; ;) {
    const rows = await selectRows(overlay, { where, order, after, limit: RUN_LENGTH }, budget());
    yield rows;
    if (rows.length < RUN_LENGTH) return;
    after = rows.at(-1);
  }
}
