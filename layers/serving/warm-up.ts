import type { View } from "../../model/definitions/model.js";
import { STORED_ORDERS } from "../../model/rows/order.js";
import { viewAsBuilt } from "../seam/generation.js";
import type { Snapshot } from "./snapshot.js";

/** In each order, over all views. They take well under half of the page cache. */
const ROWS = 100_000;

/**
 * Reads the first pages of every batch view before a query asks for them. A first query then need not wait for the
 * network, and while the store is down, views of a usual size answer also to questions that were not asked before.
 */
export async function warmUp(snapshot: Snapshot, views: readonly View[], signal: AbortSignal): Promise<void> {
  for (const view of views.filter((each) => snapshot.has(each))) {
    const { batch } = await snapshot.overlay(viewAsBuilt(snapshot.generation, view), "batch");
    for (const order of STORED_ORDERS) {
      let rows = 0;
      for await (const page of batch.pages(order)) {
        if (signal.aborted || (rows += page.length) >= ROWS / views.length) break;
      }
    }
  }
}
