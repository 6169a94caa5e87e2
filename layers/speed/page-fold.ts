import type { Row, Stream, View } from "../../model/definitions/model.js";
import { countsIn } from "../../model/events/set-aside.js";
import { tallyOf, type Change } from "../records/changes.js";
import type { Delta, Link } from "../seam/delta-chain.js";
import { BoundedFold } from "./bounded-fold.js";

/** What a page's changes come to in each of the views. */
export function foldPage(
  stream: Stream,
  wanted: readonly View[],
  changes: readonly Change[],
): Omit<Delta, "kind" | keyof Link> {
  const views: Record<string, Row[]> = {};
  let overgrown: string[] | undefined;
  for (const view of wanted) {
    const fold = new BoundedFold(view);
    for (const { removed, added } of changes) {
      for (const event of removed) if (countsIn(view, event)) fold.addEvent(event.fields, -1);
      for (const event of added) if (countsIn(view, event)) fold.addEvent(event.fields, 1);
    }
    const rows = fold.rows();
    if (rows) views[view.name] = rows;
    else (overgrown ??= []).push(view.name);
  }
  return { ...tallyOf(stream, changes), views, overgrown };
}
