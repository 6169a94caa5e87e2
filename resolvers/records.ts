import { isDropped } from "../layers/events/attached-lookup.js";
import { IDS_PER_LOOKUP } from "../layers/master/present-versions.js";
import type { Question } from "../layers/query/question.js";
import { recordsBehind } from "../layers/scans/records-behind.js";
import { streamAsBuilt } from "../layers/seam/generation.js";
import { idInKey, keyOf, type StoredEvent } from "../layers/store/port.js";
import { tieOf } from "../model/definitions/access.js";
import { type Stream, streamNamed } from "../model/definitions/model.js";
import type { RowFilter } from "../model/rows/row-filter.js";
import { bytesOf } from "../model/rows/row-size.js";
import { chunksOf } from "../runtime/arrays.js";
import { badInput } from "../runtime/errors.js";
import { type PageArgs, pageSizeOf } from "./arguments.js";
import { recordAt, recordCursor } from "./cursor.js";
import { eventNodes, shareOf } from "./events.js";
import { confinementOf, permit } from "./permit.js";
import type { Reading } from "./reading.js";

/** A row's `_records`. `where` chooses the stored rows that it is made of. */
export async function recordsPage(
  reading: Reading,
  question: Question,
  where: RowFilter,
  args: PageArgs,
): Promise<object> {
  const { pipeline, caller, snapshot, budget } = reading;
  const { context } = pipeline;
  const { view } = question;
  const stream = streamAsBuilt(snapshot.generation, streamNamed(context.model, view.stream));
  permit(caller, { eventsOf: stream });
  if (!question.isMerged)
    throw badInput("`_records` are the present ones, so they need both layers. Leave `layer` out.");
  const [tenant, field] = [confinementOf(caller, stream.access), tieOf(stream.access)?.column];
  const confinement = tenant !== undefined && field ? [{ field, condition: { eq: tenant } }] : [];
  const size = pageSizeOf(args);
  const after = args.after ? recordAt(stream.name, args.after) : undefined;

  const search = { view, where, confinement, after, limit: size + 1 };
  const { totalCount, keys } = await reading.queued(async () =>
    recordsBehind(context, snapshot, await reading.recentRecordsOf(stream), search, budget),
  );
  const page = keys.slice(0, size);
  const last = page.at(-1);
  return {
    totalCount,
    pageInfo: {
      hasNextPage: keys.length > size,
      endCursor: last === undefined ? null : recordCursor(stream.name, last),
    },
    nodes: async () => eventNodes(stream, await eventsOf(reading, stream, page), budget, shareOf(stream, caller)?.owns),
  };
}

/** Undefined for an attached document that still counts, but has left its container. */
async function eventsOf(
  reading: Reading,
  stream: Stream,
  keys: readonly string[],
): Promise<(StoredEvent | undefined)[]> {
  if (!stream.attach) return Promise.all(keys.map((id) => reading.event(stream.name, id)));
  const found = new Map<string, StoredEvent>();
  for (const ids of chunksOf([...new Set(keys.map(idInKey))], IDS_PER_LOOKUP)) {
    await reading.queued(async () => {
      for await (const documents of reading.pipeline.context.store.master.versions(stream.name, ids)) {
        reading.budget.hold(bytesOf(documents));
        for (const document of documents.filter((each) => !isDropped(stream, each)))
          found.set(keyOf(document), document);
      }
    });
  }
  return keys.map((key) => found.get(key));
}
