import { BrackishError, show } from "../../runtime/errors.js";
import type { MeasureOp, State } from "../measures/measures.js";
import type { Monoid } from "../measures/monoid.js";
import type { Duration } from "../time/duration.js";
import type { Grain } from "../time/grain.js";
import type { Epoch, WrittenTime } from "../time/parse-time.js";
import type { Part } from "../time/part.js";
import type { CalendarShift } from "../time/shift.js";
import type { Condition } from "../values/condition.js";
import type { Filter } from "../values/filter.js";
import type { FieldType, Value } from "../values/value.js";
import type { BatchConfig } from "./batch-settings.js";
import type { Limits } from "./limits.js";
import type { SourcesConfig } from "./source-settings.js";

/** A list field is never null and holds no nulls. A field with `each` has one entry for each element of its array. */
export type FieldValue = Value | null | readonly FieldValue[];

/** An event's fields, in the order of `Stream.fields`. */
export type FieldValues = readonly FieldValue[];

/**
 * One group of a view: its dimension values (the key), then the state of each measure. A signed view's row ends with
 * one more, which no user sees: its weight, the net number of its events. `storedMeasuresOf` lists the states.
 */
export type Row = readonly (Value | State)[];

/**
 * A function of one event. It must be synchronous and pure, since every layer calls it for itself.
 * Integers beyond 2^53 reach it as strings of digits.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- only the config's author knows the event's shape
export type EventFunction<Result = unknown> = (event: any) => Result;

/** Gives a field's value from the event. For a field with `each`, it gets an element of the array, and then the event. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- only the config's author knows the event's shape
export type FieldFunction = (subject: any, event?: any) => unknown;

/** Gives the events in a record. Only a mutable stream that Brackish writes passes `stream`, and takes a `deletion`. */
export type Unpack = (record: Parameters<EventFunction>[0], stream?: { readonly mutable: true }) => readonly unknown[];

/** A checked config. */
export interface Model extends BatchConfig {
  /** Those that have events of their own, and so not those with `rowsOf`. */
  readonly streams: readonly Stream[];
  /** Those of the config. */
  readonly views: readonly View[];
  /** The views that have a `step`, also those that only Brackish reads. Each comes after its inputs. */
  readonly derived: readonly View[];
  readonly alerts: readonly Alert[];
  readonly sinks: readonly Sink[];
  /** Every stream and view has these too. */
  readonly limits: Limits;
  /** Where the config invites a wrong reading of its numbers. */
  readonly warnings: readonly string[];
  /** How another process can load it: from the file, or without one as the tweets preset. An object has no origin. */
  readonly origin?: {
    readonly file?: string;
    /** Tells whether a second loading read the same source files, and made the same config of them. */
    readonly digest?: string;
  };
}

export interface Stream {
  readonly name: string;
  readonly description: string | undefined;
  /** Undefined for a stream whose events have no id of their own. */
  readonly readId: EventFunction | undefined;
  /** Says where the id was looked for, in the message about a missing one. */
  readonly idPath: string | undefined;
  readonly unpack: Unpack | undefined;
  /** Where the events are, if not in Brackish's own master. There they may also change and vanish. */
  readonly attach: AttachConfig | undefined;
  /** Undefined for a stream whose events never change. */
  readonly mutable: Mutability | undefined;
  /** Where a check of the ids finds deleted documents: the milliseconds from one to the next. */
  readonly idCheckEvery: number | undefined;
  /** For how many milliseconds an event's text is kept. Undefined for ever. */
  readonly keepRaw: number | undefined;
  readonly sources: SourcesConfig | undefined;
  readonly access: Access<Field>;
  readonly limits: Limits;
  /** Whether it, or a view of its events, is tied to a claim. Its totals are then the business of no single tenant. */
  readonly hasTenants: boolean;
  /** Only for an attached stream: which of the container's documents are its own. */
  readonly picks: EventFilter | undefined;
  readonly fields: readonly Field[];
  /** Those that are made straight from its events, also those that only Brackish reads. */
  readonly views: readonly View[];
  /**
   * Only for an attached stream that is mutable with no settings: the same stream, append-only, as format 1 stored it.
   * It stands in until a refresh has built the record index.
   */
  readonly former?: Stream;
  /** Equal for two streams whose archives hold the same columns for the same events. */
  readonly fingerprint: string;
}

export interface AttachConfig {
  readonly container: string;
  /** Defaults to the database that Brackish keeps its own containers in. */
  readonly database?: string;
  /** How deleted documents are found: by a `check` of the ids, the default, or in the all-versions-and-deletes `feed`. */
  readonly deletes?: "check" | "feed";
  /**
   * An ISO 8601 duration: how often the ids are checked. Defaults to `PT1H`. A check lists every id in the container,
   * so choose a longer time for a large one.
   */
  readonly checkEvery?: string;
  /**
   * What becomes of a document that a time to live has removed. With `drop`, the default, it counts until a full
   * refresh, and with `keep` for ever. With `remove`, it leaves the views as a deleted one does.
   */
  readonly expired?: "drop" | "keep" | "remove";
}

/** How the records of a mutable stream change. */
export interface Mutability {
  /** Without one, the last version to arrive is the present one. */
  readonly version: Field | undefined;
  /** Short, and equal for two streams that read the same version from every event. */
  readonly versionReading: string;
  readonly deletedWhen: EventFilter | undefined;
  /** Equal for two streams that agree on which version of a record counts. */
  readonly identity: string;
}

export interface Field {
  readonly name: string;
  readonly description: string | undefined;
  /** The field's place in `FieldValues`. */
  readonly index: number;
  readonly type: FieldType;
  readonly list: boolean;
  readonly epoch: Epoch | undefined;
  /** Makes a number a decimal with this many places. */
  readonly scale: number | undefined;
  /** The array whose elements the field is read from. */
  readonly each: { readonly path: string; readonly read: EventFunction } | undefined;
  readonly read: FieldFunction;
  readonly missing: MissingValues | undefined;
  /** What null becomes. */
  readonly default: Value | undefined;
  /** Only for a field that a lookup gives: which, and what it reads there. No event has such a field. */
  readonly lookedUp?: { readonly lookup: Lookup; readonly column: Field | Measure } | undefined;
  /** Equal for two fields that have one name, and read the same value from every event. */
  readonly identity: string;
}

/** The values that mean null: as they are written, and as those that fit the field's type are read. */
export interface MissingValues {
  readonly spellings: ReadonlySet<string>;
  readonly values: ReadonlySet<Value>;
}

/** Conditions on an event's fields. */
export type EventFilter = Filter<{ readonly field: Field; readonly condition: Condition }>;

export interface View {
  readonly name: string;
  readonly description: string | undefined;
  /** The stored stream whose events it counts, if need be through the rows of other views. */
  readonly stream: string;
  /** The stream that has it in the config. */
  readonly owner: string;
  /** Whether an event can be taken back out of its rows: in a mutable stream, and in all views that steps need. */
  readonly signed: boolean;
  /** Whether its stream never takes an event back, although it is signed. */
  readonly onlyAdds?: boolean;
  /** Only on a view that is made from the rows of others. */
  readonly step?: Step;
  /** Only on a view that Brackish alone reads: the name of one in the config that needs it. */
  readonly neededBy?: string;
  /** Whether its first dimension is the record's key, which it finds after the event's fields. */
  readonly readsKey?: boolean;
  /** The same view in its stream's `former`. */
  readonly former?: View;
  readonly access: Access<Dimension>;
  readonly limits: Limits;
  /** The array whose elements it counts instead of events, and the fields of those that it reads: at least one. */
  readonly each: { readonly path: string; readonly fields: readonly [Field, ...Field[]] } | undefined;
  readonly where: EventFilter;
  readonly dimensions: readonly Dimension[];
  readonly measures: readonly Measure[];
  /** What users see: the dimensions, then the measures. These are the first cells of a `Row`. */
  readonly columns: readonly Column[];
  /** The first dimension that gives each event one time. Windows, coarser grains and retention go by it. */
  readonly time: Dimension | undefined;
  /** For how many milliseconds a bucket of `time` is kept after its end. Undefined for ever. */
  readonly retention: number | undefined;
  /** Only on a view that `retained` has cut short for a refresh: it has no rows before this time. */
  readonly keptFrom?: number;
  /** Equal for two views that make the same rows of the same events. */
  readonly fingerprint: string;
}

export type Column = Dimension | Measure;

interface ColumnBase {
  readonly name: string;
  readonly description: string | undefined;
  /** The column's place in a `Row`. */
  readonly index: number;
  readonly type: FieldType;
}

export interface Dimension extends ColumnBase {
  readonly kind: "dimension";
  readonly field: Field;
  readonly grain: Grain | undefined;
  readonly part?: Part | undefined;
  /** Whose clocks the part goes by. */
  readonly timeZone?: string | undefined;
  /** The width of its bins. */
  readonly bin?: number | undefined;
  /** Turns the field's value into the part or the bin. */
  readonly derivation?: Derivation | undefined;
  /** Makes the dimension a boolean: whether the field meets this. */
  readonly meets?: Condition | undefined;
  /** Whether an empty list gives null. Otherwise it gives no row. */
  readonly keepsEmpty?: boolean | undefined;
  /** It changes no row, and so is no part of a fingerprint. */
  readonly references?: Reference;
}

/** The entity of another subgraph whose key a dimension holds. */
export interface Reference {
  readonly type: string;
  readonly key: string;
  readonly keyType: "ID" | "String" | "Int";
  /** The field of a row that gives the entity. */
  readonly as: string;
}

export interface Derivation {
  /** Letters and digits, equal for equal derivations. */
  readonly name: string;
  readonly derive: (value: Value) => number;
}

export interface Measure extends ColumnBase {
  readonly kind: "measure";
  readonly op: MeasureOp;
  readonly field: Field | undefined;
  readonly where: EventFilter;
  readonly approximate: boolean;
  /** Which percentile, from 0 to 100. */
  readonly p: number | undefined;
  /** Whether a percentile keeps a count per value. */
  readonly exact?: boolean;
  /** What puts the values of a first, last or list in order. */
  readonly by?: Field | undefined;
  readonly ratio?: Ratio | undefined;
  /** In the fold of a join: the cell of the source's row that has its state already. */
  readonly carriedIn?: number | undefined;
  readonly monoid: Monoid<State>;
}

/** A ratio has no state. Its result comes from other cells of its row, and so after any roll-up. */
export interface Ratio {
  readonly of: Operand;
  readonly to: Operand;
}

export interface Operand {
  readonly measure: Measure;
  /** How many cells after the ratio's own it is. Unlike its index, that stays true when dimensions are rolled away. */
  readonly offset: number;
}

/**
 * A view with lookups, or over another view's rows, is made in steps. Each step makes one view from the rows of one or
 * two others, and the first of those are ordinary views that only Brackish reads.
 */
export type Step = JoinStep | RowsStep;

/** Gives each row of `source` the values that a lookup finds for it in `target`, and groups the rows again. */
export interface JoinStep {
  readonly kind: "join";
  /** Its first dimensions are what the lookup goes by, so the rows that match one record lie together. */
  readonly source: View;
  readonly target: View;
  readonly match: RecordMatch | RowMatch;
  /** The columns of `target` that are read. */
  readonly found: readonly Column[];
  /** The view, as a fold over the found values followed by the cells of a source row. */
  readonly fold: View;
}

/** The target's first dimension is a record's key, and the others are its fields. */
export interface RecordMatch {
  readonly kind: "record";
  readonly stream: string;
  /** Whether several records may have one id, as documents and a view's rows may. A key then only begins with it. */
  readonly sharesIds: boolean;
  /** Where both streams are tied to one claim: the dimensions that must be equal. */
  readonly tenant: { readonly ofSource: Dimension; readonly ofTarget: Dimension } | undefined;
}

/** The target's dimensions are matched one by one. */
export interface RowMatch {
  readonly kind: "row";
  /** Further along a path: the source's dimension that says whether the record before was found. */
  readonly within: Dimension | undefined;
}

/** Takes each row of `source` as a record. */
export interface RowsStep {
  readonly kind: "rows";
  readonly source: View;
  readonly unpack: Unpack | undefined;
  /** Those that are read from each event. */
  readonly fields: readonly Field[];
  /** The view, as a fold over those fields. For the view of `setAside`, over the cause of a failure alone. */
  readonly fold: View;
  /** Counts the stream's events that cannot be read, and has one cause. Undefined in that view's own step. */
  readonly setAside: View | undefined;
}

/** One lookup on a path, as the stream at the path's start sees it. */
export interface Lookup {
  /** Equal for two lookups that find the same for every event. */
  readonly identity: string;
  readonly target: { readonly stream: string } | { readonly view: View };
  readonly by: readonly Field[];
  /** The claim of the nearest tied stream on the path, and the field that has its tenant. */
  readonly tie: Tie<Field> | undefined;
  /** The key of the record before it on the path, which is null where there is none. */
  readonly within: Field | undefined;
}

export function streamNamed(model: Model, name: string): Stream {
  const stream = model.streams.find((each) => each.name === name);
  if (stream) return stream;
  if (model.views.some(({ owner }) => owner === name)) {
    throw new BrackishError(
      "STREAM_READ_ONLY",
      `The stream ${name} has a view's rows as its records, and no events of its own.`,
    );
  }
  const names = model.streams.map((each) => each.name).join(", ");
  throw new BrackishError("UNKNOWN_STREAM", `There is no stream ${show(name)}. The streams are: ${names}.`);
}

/** A tenant has the rows, or the events, whose `column` equals its token's `claim`. */
export interface Tie<Column extends Dimension | Field = Dimension | Field> {
  readonly claim: string;
  readonly column: Column;
}

/** Who may read a view, or a stream's raw events. It is no part of a view's fingerprint, since it changes no row. */
export type Access<Column extends Dimension | Field = Dimension | Field> = "public" | "readers" | Tie<Column>;

/** A standing question. A row fires when it enters the answer, and resolves when it leaves. */
export interface Alert {
  readonly name: string;
  readonly view: View;
  readonly question: QuestionParts;
  /** For how many milliseconds a row must stay before it fires. */
  readonly delay: number;
  readonly webhook: WebhookConfig;
}

export interface ColumnTest {
  readonly column: Column;
  readonly condition: Condition;
}

/** The arguments that choose and shape the rows of a query or an alert, checked. */
export interface QuestionParts {
  /** On the stored view's columns. */
  readonly where: Filter<ColumnTest>;
  /** The dimensions to keep. By default all. */
  readonly groupBy?: readonly Dimension[];
  /** By default the stored one. */
  readonly grain?: Grain;
  /** As `zoneNamed` gives it. By default UTC. */
  readonly zone?: string;
  /** The day on which a week starts. By default Monday, which is 1. */
  readonly weekStart?: number;
  /** In milliseconds. */
  readonly last?: number;
  readonly during?: During;
  /** How much earlier the span lies that rows are compared with. */
  readonly shift?: CalendarShift;
  readonly fill?: boolean;
  readonly rolling?: Duration;
  readonly cumulative?: boolean;
}

/** Either ends, or so many buckets up to the present one, or with `complete` up to the one before it. */
export interface During {
  readonly from?: WrittenTime;
  readonly to?: WrittenTime;
  readonly last?: number;
  readonly grain?: Grain;
  readonly complete?: boolean;
}

export interface WebhookConfig {
  /** Where each message is posted. No log or status shows it, so it may hold a key. */
  readonly url: string;
  /** The environment variable that has the signing secret: `whsec_`, and then 24 or more random bytes in base64. */
  readonly secretEnv: string;
}

export interface SinkConfig {
  readonly container: string;
  /** Defaults to the database that Brackish keeps its own containers in. */
  readonly database?: string;
}

export interface Sink extends SinkConfig {
  readonly view: View;
}
