import type { Row } from "../../model/definitions/model.js";
import { rowTest, type RowFilter } from "../../model/rows/row-filter.js";
import { cellOf, isGone } from "../../model/rows/rows.js";
import { chunksOf } from "../../runtime/arrays.js";
import type { Budget } from "../budget/budget.js";
import type { Overlay } from "../serving/overlay.js";
import { selectRows } from "./select.js";

const RUN_LENGTH = 1000;

/**
 * The matching rows of `after` whose results differ from those in `before`, by key, in runs that are never empty.
 * Without `before`, that is all of them. Each run is a message, so `budget` gives that of the one being made.
 *
 * Within a generation only the overlays are compared. Across a flip the whole views are, since events may have
 * gone straight into the new batch view without passing through any delta.
 */
export async function* changedRows(
  before: Overlay | undefined,
  after: Overlay,
  where: RowFilter,
  budget: () => Budget,
): AsyncGenerator<Row[]> {
  const { view } = after.batch;
  const { measures } = view;
  const matches = rowTest(where);
  const candidates =
    before?.batch === after.batch
      ? chunksOf(
          after.writtenSince(before).filter((row) => !isGone(view, row) && matches(row)),
          RUN_LENGTH,
        )
      : allRows(after, where, budget);
  for await (const rows of candidates) {
    if (budget().step(rows.length)) await budget().pause();
    const earlier = (await before?.lookup("key", rows)) ?? [];
    const changed = rows.filter((row, index) => {
      const old = earlier[index];
      return !old || measures.some((measure) => cellOf(old, measure) !== cellOf(row, measure));
    });
    if (changed.length > 0) yield changed;
  }
}

async function* allRows(overlay: Overlay, where: RowFilter, budget: () => Budget): AsyncGenerator<Row[]> {
  for (let after: Row | undefined; ;) {
    const rows = await selectRows(
      overlay,
      { where, order: overlay.batch.orders.key, after, limit: RUN_LENGTH },
      budget(),
    );
    yield rows;
    if (rows.length < RUN_LENGTH) return;
    after = rows.at(-1);
  }
}
