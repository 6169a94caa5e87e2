import type { Row, View } from "../../model/definitions/model.js";
import type { StoredOrder } from "../../model/rows/order.js";
import type { GenerationId, Store } from "../store/port.js";
import { Documents } from "./documents.js";

/**
 * A batch view's pages come in series: one in each stored order, for reading, and `state`, by key, for combining.
 * Sketches are large, so a view that has one keeps them in `state` alone, and only results in the others. For any
 * other view, `state` is the series `key` itself.
 */
export type Series = StoredOrder | "state";

/** A run of a batch view's rows, in one series. */
export interface Page {
  readonly kind: "page";
  readonly columns: readonly string[];
  readonly rows: readonly Row[];
}

/** Lists the pages of a batch view in each series. Written after them. */
export interface PageIndex {
  readonly kind: "index";
  readonly pages: Readonly<Record<StoredOrder, readonly PageEntry[]>> & { readonly state?: readonly PageEntry[] };
}

export interface PageEntry {
  readonly id: string;
  /** The results of the page's last row. */
  readonly last: Row;
  /** The length of its rows as JSON. */
  readonly size: number;
}

export const INDEX_ID = "index";

export function batchDocuments<T extends Page | PageIndex>(
  store: Store,
  generation: GenerationId,
  view: View,
): Documents<T> {
  return new Documents(store.batch, { generation, name: view.name });
}
