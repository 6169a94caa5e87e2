import type { RollUp } from "../layers/query/roll-up.js";
import { countRows, selectRows } from "../layers/query/select.js";
import type { Row, View } from "../model/definitions/model.js";
import { cellOf } from "../model/rows/rows.js";
import type { Value } from "../model/values/value.js";
import type { Operation, Signature } from "../schema/declare.js";
import { requestOf, type ViewArgs, type ViewRequest } from "./arguments.js";
import { rowCursor } from "./cursor.js";
import type { Reading, RequestContext } from "./reading.js";

export function viewQuery(view: View, signature: Signature): Operation<RequestContext, ViewArgs> {
  return {
    ...signature,
    kind: "query",
    needs: { rowsOf: view },
    resolve: (args, { reading }) => readView(reading, requestOf(view, args, reading.caller, reading.now)),
  };
}

/** A page of a view. Its fields are functions, so that only what the client selects is worked out. */
export async function readView(reading: Reading, { question, page }: ViewRequest): Promise<object> {
  const { limit, order, after } = page;
  const { view } = question.rollUp;
  const { overlay, where } = await reading.answer(question);

  let selected: Promise<Row[]> | undefined;
  const pageAndOneMore = (): Promise<Row[]> =>
    (selected ??= selectRows(overlay, { where, order, after, limit: limit + 1 }, reading.budget));
  return {
    nodes: async () => (await pageAndOneMore()).slice(0, limit).map((row) => nodeOf(question.rollUp, row)),
    totalCount: () => countRows(overlay, where, reading.budget),
    freshness: () => reading.freshness(view.stream),
    async pageInfo() {
      const rows = await pageAndOneMore();
      const last = rows.slice(0, limit).at(-1);
      return { hasNextPage: rows.length > limit, endCursor: last ? rowCursor(view, order, last) : null };
    },
  };
}

/** A dimension that was rolled up is left out, and so reads as null, unless the filter pinned it. */
export function nodeOf({ view, pinned }: RollUp, row: Row): Record<string, Value | null> {
  const node: Record<string, Value | null> = { ...pinned };
  for (const column of view.columns) node[column.name] = cellOf(row, column);
  return node;
}
