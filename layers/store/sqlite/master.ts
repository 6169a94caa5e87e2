import { crc32 } from "node:zlib";
import { at, chunksOf } from "../../../runtime/arrays.js";
import { BrackishError } from "../../../runtime/errors.js";
import type { Between, FeedPage, LaneFeed, Mark, Master, NewEvent, Position, StoredEvent } from "../port.js";
import type { Parameter, Statement } from "./connection.js";
import { statement, type Sqlite } from "./database.js";
import { FreshEvents } from "./fresh-events.js";

/** Rows per INSERT. Crossing into the driver costs more than storing a row does. */
const INSERT_SIZE = 100;

/** Rows per write that drops text. Ingest waits for each. */
const DROP_SIZE = 5000;

type EventRow = [json: string, seq: number, id: string, tag: string];

/**
 * A version of a record is stored under `id NUL tag`, so the one unique index serves both kinds of stream, and has a
 * record's rows side by side. SQLite's text functions stop at the NUL.
 */
const RECORD_ID = "substr(id, 1, length(id))";
const TAG = `CAST(substr(CAST(id AS BLOB), octet_length(${RECORD_ID}) + 2) AS TEXT)`;
const OF_RECORD = "stream = ?1 AND id >= ?2 AND id < ?2 || char(1)";

/** For an element of `#asked`. The plus signs keep SQLite to the index of ids, which has each `seq` and no text. */
const OF_ASKED = `stream = ?1 AND events.id >= asked.value ->> 0 AND events.id < (asked.value ->> 0) || char(1)
  AND +seq > asked.value ->> 1 AND +seq <= asked.value ->> 2`;

const VERSIONS_PER_PAGE = 10_000;

const LANE_AFTER = "events WHERE stream = ? AND lane = ? AND seq > ?";

/** A position is `lane:seq`: the lane, and the `seq` of the last event passed. */
export class SqliteMaster implements Master {
  readonly #db: Sqlite;
  readonly #onWrite: () => void;
  readonly #fresh = new FreshEvents();

  constructor(db: Sqlite, onWrite: () => void) {
    this.#db = db;
    this.#onWrite = onWrite;
  }

  async append(stream: string, events: readonly NewEvent[]): Promise<number> {
    const statements = Array.from(chunksOf(events, INSERT_SIZE), (run) => this.#insertOf(stream, run));
    const { rows, lastRowId } = await this.#db.write(statements);
    // Among duplicates, nothing tells which event got which `seq`.
    if (rows === events.length && events.some(({ reading }) => reading)) this.#fresh.keep(lastRowId, events);
    if (rows > 0) this.#onWrite();
    return rows;
  }

  /** The writes share their commits, but each counts its own rows. */
  async erase(stream: string, ids: readonly string[]): Promise<number> {
    const removals = ids.map((id) => this.#db.run(`DELETE FROM events WHERE ${OF_RECORD}`, stream, id));
    const removed = await Promise.all(removals);
    this.#fresh.clear();
    return removed.filter((rows) => rows > 0).length;
  }

  /**
   * SQLite frees pages when rows are deleted, and not when they shrink or are replaced in place. So each row moves to the
   * negative of its `seq` and back, in one write. It ends in no lane, which keeps it out of every feed.
   */
  async dropText(stream: string, from: Position, until: Mark): Promise<void> {
    const { lane, seq } = this.#parse(from);
    const away = `REPLACE INTO events (seq, stream, lane, id, json) SELECT -seq, stream, -1, id, '' FROM events
      WHERE stream = ? AND lane = ? AND seq > ? AND seq <= ? ORDER BY seq LIMIT ${DROP_SIZE}`;
    const write = [
      statement(away, stream, lane, seq, this.#seqOf(until, lane)),
      statement("UPDATE events SET seq = -seq WHERE seq < 0"),
    ];
    while ((await this.#db.write(write)).rows > 0);
  }

  /** A stream that has turned mutable never turns back, so its newest event tells. Those without text are in lane -1. */
  hasVersions(stream: string): Promise<boolean> {
    const sql = `SELECT 1 FROM (SELECT id FROM events WHERE stream = ? AND lane = ? ORDER BY seq DESC LIMIT 1)
      WHERE ${TAG} <> ''`;
    const lanes = Array.from({ length: this.#db.lanes + 1 }, (_, place) => place - 1);
    return this.#db.turn(() => lanes.some((lane) => this.#db.all(sql, stream, lane).length > 0));
  }

  origins(): Promise<Position[]> {
    return this.#db.turn(() => this.#allLanesAt(0));
  }

  head(_stream: string, lane?: Position): Promise<Mark> {
    return this.#db.turn(() => {
      const [last] = this.#db.all<{ seq: number | null }>("SELECT max(seq) AS seq FROM events");
      const seq = last?.seq ?? 0;
      return lane ? [positionAt(this.#parse(lane).lane, seq)] : this.#allLanesAt(seq);
    });
  }

  reached(stream: string, position: Position, mark: Mark): Promise<boolean> {
    return this.#db.turn(() => {
      const { lane, seq } = this.#parse(position);
      const sql = "SELECT 1 FROM events WHERE stream = ? AND lane = ? AND seq > ? AND seq <= ? LIMIT 1";
      return this.#db.all(sql, stream, lane, seq, this.#seqOf(mark, lane)).length === 0;
    });
  }

  feed(stream: string, from: Position, until?: Mark): LaneFeed {
    let position = from;
    return {
      next: async (size) => {
        const fresh = until || this.#fresh.isEmpty ? undefined : await this.#freshPage(stream, position, size);
        const page = fresh ?? (await this.#storedPage(stream, position, size, until));
        position = page.position;
        return page;
      },
    };
  }

  get(stream: string, ids: readonly string[], until?: Mark): Promise<(StoredEvent | undefined)[]> {
    // One statement for all ids, since each crossing into the driver costs more than a lookup.
    const sql = `SELECT (SELECT json FROM events WHERE seq = (SELECT max(+seq) FROM events WHERE ${OF_ASKED})) AS json
      FROM json_each(?2) AS asked ORDER BY asked.key`;
    return this.#db.turn(() =>
      this.#db
        .all<{ json: string | null }>(sql, stream, this.#asked(ids, { until }))
        .map(({ json }, place) => (json === null ? undefined : eventOf(at(ids, place), json))),
    );
  }

  tagged(stream: string, id: string, tags: readonly (string | undefined)[]): Promise<(StoredEvent | undefined)[]> {
    const read = (tag: string | undefined) =>
      this.#db.all<{ json: string }>("SELECT json FROM events WHERE stream = ? AND id = ?", stream, rowIdOf(id, tag));
    return this.#db.turn(() => tags.map(read).map(([row]) => row && eventOf(id, row.json)));
  }

  async *versions(stream: string, ids: readonly string[], between: Between = {}): AsyncGenerator<StoredEvent[]> {
    const asked = this.#asked(ids, between);
    // CROSS fixes the order of the join.
    const source = `events WHERE seq IN
      (SELECT seq FROM json_each(?2) AS asked CROSS JOIN events WHERE ${OF_ASKED} AND +seq > ?3)`;
    for (let passed: number | undefined = 0; passed !== undefined;) {
      const query = {
        columns: `seq, ${RECORD_ID}`,
        source,
        parameters: [stream, asked, passed],
        size: VERSIONS_PER_PAGE,
      };
      const rows: EventRow[] = await this.#db.page(query);
      if (rows.length > 0) yield rows.map(([json, , id]) => eventOf(id, json));
      passed = rows.at(-1)?.[1];
    }
  }

  keys(stream: string): never {
    throw new Error(`The stream ${stream} is not attached`);
  }

  expiry(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  async #storedPage(stream: string, from: Position, size: number, until?: Mark): Promise<FeedPage> {
    const { lane, seq } = this.#parse(from);
    const end = until ? this.#seqOf(until, lane) : Number.MAX_SAFE_INTEGER;
    const source = `${LANE_AFTER} AND seq <= ?`;
    const columns = `seq, ${RECORD_ID}, ${TAG}`;
    const rows = await this.#db.page<EventRow>({ columns, source, parameters: [stream, lane, seq, end], size });
    const events = rows.map(([json, , id, tag]) => eventOf(id, json, tag || undefined));
    return { events, position: positionAt(lane, rows.at(-1)?.[1] ?? seq) };
  }

  /** The database says which events come next, and memory only saves reading them. Undefined if it lacks the first. */
  #freshPage(stream: string, from: Position, size: number): Promise<FeedPage | undefined> {
    const { lane, seq } = this.#parse(from);
    const sql = `SELECT json_group_array(seq) AS list FROM (SELECT seq FROM ${LANE_AFTER} ORDER BY seq LIMIT ?)`;
    return this.#db.turn(() => {
      const { list } = at(this.#db.all<{ list: string }>(sql, stream, lane, seq, size), 0);
      const seqs = JSON.parse(list) as number[];
      const events = this.#fresh.take(seqs);
      if (events.length === 0 && seqs.length > 0) return undefined;
      return { events, position: positionAt(lane, seqs[events.length - 1] ?? seq) };
    });
  }

  #insertOf(stream: string, events: readonly NewEvent[]): Statement {
    const parameters: Parameter[] = [stream];
    for (const { id, tag, gone, json } of events) {
      parameters.push(this.#laneOf(id), rowIdOf(id, tag), gone ? `["${gone}",${json}]` : json);
    }
    const rows = "(?1, ?, ?, ?),".repeat(events.length).slice(0, -1);
    // A failure undoes the whole transaction anyway. OR FAIL spares SQLite the journal for undoing one statement.
    const sql = `INSERT OR FAIL INTO events (stream, lane, id, json) VALUES ${rows} ON CONFLICT (stream, id) DO NOTHING`;
    return { sql, parameters };
  }

  /** A JSON list of each id, the `seq` after which it is wanted, and the one up to which. */
  #asked(ids: readonly string[], { after = [], until }: Between): string {
    const bounds = Array.from({ length: this.#db.lanes }, (_, lane) => [
      this.#seqOf(after, lane),
      until ? this.#seqOf(until, lane) : Number.MAX_SAFE_INTEGER,
    ]);
    return JSON.stringify(ids.map((id) => [id, ...at(bounds, this.#laneOf(id))]));
  }

  #laneOf(id: string): number {
    return this.#db.lanes === 1 ? 0 : crc32(id) % this.#db.lanes;
  }

  #allLanesAt(seq: number): Position[] {
    return Array.from({ length: this.#db.lanes }, (_, lane) => positionAt(lane, seq));
  }

  /** Zero for a lane that the mark does not cover. */
  #seqOf(mark: Mark, lane: number): number {
    return mark.map((position) => this.#parse(position)).find((each) => each.lane === lane)?.seq ?? 0;
  }

  #parse(position: Position): { lane: number; seq: number } {
    const [, lane, seq] = /^(\d+):(\d{1,15})$/.exec(position) ?? [];
    if (Number(lane) < this.#db.lanes) return { lane: Number(lane), seq: Number(seq) };
    throw new BrackishError("BAD_CURSOR", "The cursor does not belong to this store. Start again without it.");
  }
}

function rowIdOf(id: string, tag: string | undefined): string {
  return tag === undefined ? id : `${id}\0${tag}`;
}

/** An event is a JSON object, and a deletion a list like `["deleted",{}]`. */
function eventOf(id: string, stored: string, tag?: string): StoredEvent {
  if (!stored.startsWith("[")) return { id, tag, json: stored };
  const comma = stored.indexOf(",");
  return { id, tag, json: stored.slice(comma + 1, -1), gone: stored.slice(2, comma - 1) as StoredEvent["gone"] };
}

function positionAt(lane: number, seq: number): Position {
  return `${lane}:${seq}` as Position;
}
