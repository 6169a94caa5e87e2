import { randomUUID } from "node:crypto";
import { join } from "node:path";
import type { EventFilter, Row, Stream, View } from "../../model/definitions/model.js";
import { keysIn } from "../../model/events/fold.js";
import { countsIn, type ReadEvent } from "../../model/events/set-aside.js";
import { type RowFilter, rowTest } from "../../model/rows/row-filter.js";
import { bytesOf } from "../../model/rows/row-size.js";
import { identityOf } from "../../model/rows/rows.js";
import { DUCKDB_SQL } from "../../model/sql/dialect.js";
import { conditionSql } from "../../model/sql/filter-sql.js";
import { keyedSql } from "../../model/sql/view-sql.js";
import { compareStrings } from "../../model/values/value.js";
import { at } from "../../runtime/arrays.js";
import { countTuples, wholeText, withDuckDb } from "../../runtime/duckdb.js";
import { BrackishError } from "../../runtime/errors.js";
import type { ArchiveContext } from "../archive/archive.js";
import { rowsIn } from "../archive/segment-sizes.js";
import type { Budget } from "../budget/budget.js";
import type { LayerContext } from "../context/context.js";
import { effortOf } from "../events/event-pages.js";
import { indexedRecordsOf, readEntry } from "../records/changes.js";
import { recordLinesIn } from "../records/record-lines.js";
import { nameOf, typeOf } from "../runs/copy-layout.js";
import { DeltaChain } from "../seam/delta-chain.js";
import type { Generation } from "../seam/generation.js";
import type { Snapshot } from "../serving/snapshot.js";
import { originsOf } from "../steps/origins.js";
import { hasText, keyOf } from "../store/port.js";
import { pagesUntil } from "../store/read-lane.js";
import { rowFilterSql } from "./scanner.js";

/** Records by their keys, in the order of those as text. */
export interface KeysBehind {
  readonly totalCount: number;
  readonly keys: readonly string[];
}

/** The events of each record that has come or changed since the cut. */
export type RecentRecords = ReadonlyMap<string, readonly ReadEvent[]>;

export interface RecordSearch {
  readonly view: View;
  /** On the view's dimensions. */
  readonly where: RowFilter;
  /** What else a record's events must meet. */
  readonly confinement: EventFilter;
  /** Exclusive. */
  readonly after: string | undefined;
  readonly limit: number;
}

/** The present records that count in some of a view's rows. DuckDB finds them in the archive, and real time overrides it. */
export async function recordsBehind(
  context: ArchiveContext,
  snapshot: Snapshot,
  recent: RecentRecords,
  { view: shown, where, confinement, after, limit }: RecordSearch,
  budget: Budget,
): Promise<KeysBehind> {
  const origins = shown.step && (await originsOf(shown, rowTest(where), (view) => snapshot.overlay(view), budget));
  const folded = origins?.view ?? shown;
  const view = { ...folded, where: [...folded.where, ...confinement] };
  const wanted = new Set(origins?.keys.map((key) => identityOf(view, key)));
  const passes = origins ? (key: Row) => wanted.has(identityOf(view, key)) : rowTest(where);

  const keysOf = keysIn(view);
  const fresh: string[] = [];
  await budget.each(recent, ([key, events]) => {
    if (events.some((event) => countsIn(view, event) && keysOf(event.fields).some(passes))) fresh.push(key);
  });
  const search = { view, choice: origins?.keys ?? { where }, changed: [...recent.keys()], after, limit };
  const archived = await inArchive(context, snapshot.generation, search, budget);
  const later = fresh.filter((key) => after === undefined || compareStrings(key, after) > 0);
  return {
    totalCount: archived.totalCount + fresh.length,
    keys: [...archived.keys, ...later].sort(compareStrings).slice(0, limit),
  };
}

/** A mutable stream's deltas have the states of its records. Any other stream's new events are read from the master. */
export async function recentRecordsOf(
  { store }: LayerContext,
  snapshot: Snapshot,
  stream: Stream,
  budget: Budget,
): Promise<RecentRecords> {
  const { generation } = snapshot;
  const layout = indexedRecordsOf(store, stream, generation.streams[stream.name])?.layout;
  const recent = new Map<string, readonly ReadEvent[]>();
  const note = (key: string, events: readonly ReadEvent[]): void => {
    budget.hold(bytesOf(key) + bytesOf(events.map(({ fields }) => fields)));
    recent.set(key, events);
  };
  for (const [lane, { stream: name, seq }] of snapshot.lanes.entries()) {
    if (name !== stream.name) continue;
    if (layout) {
      for await (const { records = "" } of new DeltaChain(store, generation, lane).between(0, seq)) {
        await budget.each(recordLinesIn(records), ([key, state]) =>
          note(JSON.parse(key) as string, layout.parse(state)?.counted ?? []),
        );
      }
    } else {
      for await (const { events } of pagesUntil(
        store.master,
        name,
        at(generation.lanes, lane).cut,
        snapshot.markOf(name),
      )) {
        await budget.each(
          events.filter(hasText),
          (stored) => note(keyOf(stored), readEntry(stream, stored).events),
          effortOf,
        );
      }
    }
  }
  return recent;
}

interface ArchiveSearch extends Pick<RecordSearch, "view" | "after" | "limit"> {
  /** The keys of the view's rows, or a filter on them. */
  readonly choice: readonly Row[] | { readonly where: RowFilter };
  /** The records to leave out. */
  readonly changed: readonly string[];
}

async function inArchive(
  { archive }: ArchiveContext,
  { id, streams }: Generation,
  { view, choice, changed, after, limit }: ArchiveSearch,
  budget: Budget,
): Promise<KeysBehind> {
  const segments = streams[view.stream]?.segments ?? [];
  if (segments.length === 0) return { totalCount: 0, keys: [] };
  if (budget.step(rowsIn(segments), 1)) await budget.pause();
  const values = [
    changed,
    ...("where" in choice ? [] : view.dimensions.map(({ index }) => choice.map((key) => key[index]))),
  ];
  const listed = view.dimensions.map(
    (each) => `unnest(from_json($${each.index + 2}, '["${typeOf(each)}"]')) AS ${nameOf(each)}`,
  );
  const sameKey = view.dimensions.map(nameOf).map((name) => `keyed.${name} IS NOT DISTINCT FROM wanted.${name}`);
  const chosen =
    "where" in choice
      ? `WHERE ${rowFilterSql(choice.where)}`
      : listed.length === 0
        ? `WHERE ${choice.length > 0}`
        : `SEMI JOIN (SELECT ${listed.join(", ")}) AS wanted ON ${sameKey.join(" AND ")}`;
  const beyond = after === undefined ? "true" : conditionSql(DUCKDB_SQL, "string", "_id", { gt: after });

  const scan = async () => {
    const events = await archive.relationOf(segments, { generation: id, signal: budget.signal });
    return await withDuckDb(join(archive.scratchOf(id), randomUUID()), budget.signal, async (db) => {
      // In a mutable stream, each version that has been replaced is there once more, with the other sign.
      const present = `SELECT _id FROM (${keyedSql(DUCKDB_SQL, view, events)}) AS keyed ${chosen} GROUP BY _id ${view.signed ? "HAVING sum(_sign) > 0" : ""}`;
      const sql = `CREATE TABLE behind AS FROM (${present}) ANTI JOIN (SELECT unnest(from_json($1, '["VARCHAR"]')) AS _id) USING (_id)`;
      await db.run(
        sql,
        values.map((list) => JSON.stringify(list)),
      );
      const page = await db.runAndReadAll(
        `SELECT ${wholeText("_id")} FROM behind WHERE ${beyond} ORDER BY behind._id LIMIT ${limit}`,
      );
      return { totalCount: await countTuples(db, "behind"), keys: page.getRows().map(([key]) => key as string) };
    });
  };
  try {
    return await archive.reading(id, scan);
  } catch (error) {
    budget.signal.throwIfAborted();
    const message = `This node cannot read the archive of ${view.stream}, which has the records. If a refresh has just ended, try again. Otherwise let all nodes share the archive.`;
    throw new BrackishError("VIEW_INCOMPLETE", message, { cause: error });
  }
}
