import type { FieldValues, SinkConfig, Stream } from "../../model/definitions/model.js";

/**
 * What the layers may ask of a store. It is no more than Cosmos DB offers: ordered lanes, create-if-absent,
 * compare-and-swap on one document, expiry, and no transaction over two writes.
 *
 * Any call may fail, and a write that fails may still have happened. A read may be stale: "absent" and "nothing
 * new" prove nothing. A refused `create` or `swap` may have met its own first try.
 */
export interface Store {
  readonly master: Master;
  readonly batch: Container;
  readonly realtime: FollowedContainer;
  readonly control: Control;
  /** Makes all that the generations have in `batch` and `realtime` vanish after the given time. Safe to repeat. */
  expire(retired: Retired, seconds: number): Promise<void>;
  /** Hints that something was written, until the returned function is called. Hints may be missing, so also poll. */
  watch(topic: Topic, listener: () => void): () => void;
  close(): Promise<void>;
  /** Only on a store that several processes use at once, over a network and at a price. */
  readonly shared?: Sharing;
}

/** A control document's topic has its id. */
export type Topic = "master" | "realtime" | `control:${string}`;

/** Every generation up to `through` (inclusive), except the live one and what it shares with earlier ones. */
export interface Retired {
  readonly through: GenerationId;
  readonly except: GenerationId;
  /** The partitions of `batch` that the live generation lists. Their time begins with the first call that omits them. */
  readonly keep: readonly Partition[];
}

export interface Sharing {
  /** The least time from one poll for something to the next. */
  readonly paceMs: number;
  /** The same store, with the price of its calls put on one account. */
  storeFor(spender: Spender): Store;
  /** Since the store was opened. */
  spending(): Spending;
  /** One of those that the store was opened with. */
  sink(config: SinkConfig): SinkContainer;
}

/** Plain documents, which other systems read. */
export interface SinkContainer {
  /** All of them, in pages. */
  documents(): AsyncIterable<readonly Required<SinkWrite>[]>;
  /** Not atomic, and in any order. */
  write(writes: readonly SinkWrite[]): Promise<void>;
}

export interface SinkWrite {
  readonly id: string;
  /** The document's other properties. Without them, it is deleted. */
  readonly body?: Readonly<Record<string, unknown>>;
}

/** `control` is what nodes spend on agreeing who does what. */
export const SPENDERS = ["ingest", "speed", "batch", "serving", "control"] as const;
export type Spender = (typeof SPENDERS)[number];

/** In request units. */
export type Spending = Record<Spender, number>;

export function nothingSpent(): Spending {
  return { ingest: 0, speed: 0, batch: 0, serving: 0, control: 0 };
}

/** A place between two events of one lane. Only the store looks inside it. */
export type Position = string & { readonly brand: "Position" };

/** Positions that divide a stream into "before" and "after". Its lanes need not be the reader's. */
export type Mark = readonly Position[];

export type GenerationId = number & { readonly brand: "GenerationId" };

/** Changes with every successful `swap`, also with one that writes the same text. */
export type Version = string & { readonly brand: "Version" };

/** The largest document that a store must take, in bytes: Cosmos DB's 2 MB, less room for its own properties. */
export const MAX_DOCUMENT_BYTES = 1_900_000;

export interface StoredEvent {
  readonly id: string;
  /** A JSON object. */
  readonly json: string;
  /**
   * Only in an attached stream, where ids need not be unique and an updated event comes again. It is the same for all
   * versions of one event.
   */
  readonly key?: string;
  /**
   * Tells the versions and deletions of one record apart. What a stream stored while it was append-only has none. The
   * embedded store's feed gives it back, so that the archive can make that master again.
   */
  readonly tag?: string;
  /**
   * Marks the deletion of a record of a mutable stream. `json` is then the version that was deleted where that is
   * known, and else `{}`. An attached document that a time to live has removed is `expired`.
   */
  readonly gone?: "deleted" | "expired";
  /**
   * What ingest has read from `json`, so that nobody need parse it again. It is never stored. A store may hand it on, in
   * the same process, to a feed that has no end.
   */
  readonly reading?: FieldsRead;
}

export interface FieldsRead {
  /** The definition that it was read by. */
  readonly stream: Stream;
  readonly fields: FieldValues;
}

/** The `json` of an event whose text has been dropped. Such an event may come in the feed again, and is then no news. */
export const NO_TEXT = "";

export function hasText({ json }: StoredEvent): boolean {
  return json !== NO_TEXT;
}

/** What names the event's record. */
export function keyOf({ id, key = id }: StoredEvent): string {
  return key;
}

/** A `key` is a JSON list that begins with the id. So the keys of one id begin with this, and no others do. */
export function keyStartOf(id: string): string {
  return JSON.stringify([id]).slice(0, -1);
}

export function idInKey(key: string): string {
  return (JSON.parse(key) as [string])[0];
}

/** An event on its way into the master. In a mutable stream it has a `tag`. */
export type NewEvent = StoredEvent;

/** The record of all events. It is append-only, but for `erase`. */
export interface Master {
  /**
   * Stores the events whose id and tag are new together, durably, and says how many those were. Not atomic. Events
   * with one id go into one lane, in the order given.
   */
  append(stream: string, events: readonly NewEvent[]): Promise<number>;
  /** Removes every event with one of the ids, and says how many of the ids had any. Views keep counting them until they are rebuilt. */
  erase(stream: string, ids: readonly string[]): Promise<number>;
  /** Drops the text of a lane's events from a position up to a mark. Their ids and tags stay taken. Safe to repeat. */
  dropText(stream: string, from: Position, until: Mark): Promise<void>;
  /** Whether the stream may have events with a tag, which only a mutable stream may read. */
  hasVersions(stream: string): Promise<boolean>;
  /** The beginning of each lane. Together the lanes hold every event exactly once. */
  origins(stream: string): Promise<Position[]>;
  /**
   * A mark after every event that this process saw acknowledged before the call, and after those of other processes
   * as far as replication has come. Given a position, it covers only that position's lane.
   */
  head(stream: string, lane?: Position): Promise<Mark>;
  /** True if a reader at the position has passed all events of its lane before the mark. */
  reached(stream: string, position: Position, mark: Mark): Promise<boolean>;
  /** Reads one lane from a position on, and no further than `until`. After a failure, open a new feed. */
  feed(stream: string, from: Position, until?: Mark): LaneFeed;
  /** For each id, the last of its `versions`, without reading the others. One with its text comes after all without. */
  get(stream: string, ids: readonly string[], until?: Mark): Promise<(StoredEvent | undefined)[]>;
  /** Only for a mutable stream that Brackish writes: a record's event with each of the tags, or with no tag. */
  tagged(stream: string, id: string, tags: readonly (string | undefined)[]): Promise<(StoredEvent | undefined)[]>;
  /**
   * The ids' versions and deletions, each id's in lane order, in pages of a few megabytes. An attached container keeps no
   * history: it gives the documents that have the ids now, one for each `key`, whatever the marks.
   */
  versions(stream: string, ids: readonly string[], between?: Between): AsyncIterable<readonly StoredEvent[]>;
  /**
   * Only for an attached stream: the `key` of every document that it has now, in pages. It is at least as fresh as any
   * feed page that this process has read.
   */
  keys(stream: string): AsyncIterable<readonly string[]>;
  /** Undefined unless the stream is attached to a container that has its time to live on, and counts what has expired. */
  expiry(stream: string): Promise<LifetimeOf | undefined>;
}

/** A stretch of a stream. Only a mutable stream's has an `after`. */
export interface Between {
  readonly after?: Mark;
  readonly until?: Mark;
}

/** When a document with this stored text was written and when it expires, in milliseconds since 1970, if it ever does. */
export type LifetimeOf = (json: string) => { readonly writtenAt: number; readonly expiresAt: number } | undefined;

export interface LaneFeed {
  /** `size` is a hint: a page may be shorter or longer. Rejects with BAD_CURSOR if the position is not the store's. */
  next(size: number): Promise<FeedPage>;
}

export interface FeedPage {
  readonly events: readonly StoredEvent[];
  /** After the page's last event. */
  readonly position: Position;
}

export interface Partition {
  readonly generation: GenerationId;
  readonly name: string;
}

/**
 * Immutable JSON objects. Ids and partition names are ASCII letters, digits and `:_-`. Here and in `Control`, the
 * properties `id`, `pk`, `generation` and `ttl`, and those that begin with `_`, are the store's.
 */
export interface Container {
  /** Stores the document durably, unless the partition has one with this id: then it resolves to false. */
  create(partition: Partition, id: string, json: string): Promise<boolean>;
  read(partition: Partition, ids: readonly string[]): Promise<(string | undefined)[]>;
}

export interface FollowedContainer extends Container {
  /** A partition's documents from its beginning. They come in order as a rule, and after `expire` any may come again. */
  feed(partition: Partition): DocumentFeed;
}

export interface DocumentFeed {
  /** A call that fails moves nothing. */
  next(): Promise<string[]>;
}

/** The few documents that change. */
export interface Control {
  read(id: string): Promise<{ readonly json: string; readonly version: Version } | undefined>;
  /** Writes the document if it still has the expected version, or, with none expected, if it does not exist. */
  swap(id: string, json: string, expected: Version | undefined): Promise<boolean>;
}
