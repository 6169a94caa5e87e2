import { BrackishError, show } from "../../runtime/errors.js";
import type { MeasureOp, State } from "../measures/measures.js";
import type { Monoid } from "../measures/monoid.js";
import type { Grain } from "../time/grain.js";
import type { Epoch } from "../time/parse-time.js";
import type { Condition } from "../values/condition.js";
import type { Filter } from "../values/filter.js";
import type { FieldType, Value } from "../values/value.js";
import type { Access } from "./access.js";
import type { BatchConfig } from "./batch-settings.js";
import type { Limits } from "./limits.js";
import type { SourcesConfig } from "./source-settings.js";

/** An event's fields, in the order of `Stream.fields`. A list field is never null and holds no nulls. */
export type FieldValues = readonly (Value | null | readonly Value[])[];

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

/** A checked config. */
export interface Model extends BatchConfig {
  readonly streams: readonly Stream[];
  readonly views: readonly View[];
  /** Every stream and view has these too. */
  readonly limits: Limits;
}

export interface Stream {
  readonly name: string;
  readonly description: string | undefined;
  /** Undefined for a stream whose events have no id of their own. */
  readonly readId: EventFunction | undefined;
  /** Says where the id was looked for, in the message about a missing one. */
  readonly idPath: string | undefined;
  readonly unpack: EventFunction<readonly unknown[]> | undefined;
  /** Where the events are, if not in Brackish's own master. There they may also change and vanish. */
  readonly attach: AttachConfig | undefined;
  /** Undefined for a stream whose events never change. */
  readonly mutable: Mutability | undefined;
  readonly sources: SourcesConfig | undefined;
  readonly access: Access<Field>;
  readonly limits: Limits;
  readonly fields: readonly Field[];
  readonly views: readonly View[];
  /** Equal for two streams whose archives hold the same columns for the same events. */
  readonly fingerprint: string;
}

export interface AttachConfig {
  readonly container: string;
  /** Defaults to the database that Brackish keeps its own containers in. */
  readonly database?: string;
  /** How deleted documents are found: by a `check` of the ids, the default, or in the all-versions-and-deletes `feed`. */
  readonly deletes?: "check" | "feed";
  /** An ISO 8601 duration: how often the ids are checked. Defaults to `PT1H`. */
  readonly checkEvery?: string;
  /** What a full refresh does with the documents that a time to live has removed. Defaults to `drop`. */
  readonly expired?: "drop" | "keep";
}

/** How the records of a mutable stream change. */
export interface Mutability {
  /** Without one, the last version to arrive is the present one. */
  readonly version: Field | undefined;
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
  readonly read: EventFunction;
  /** Equal for two fields that have one name, and read the same value from every event. */
  readonly identity: string;
}

/** Conditions on an event's fields. */
export type EventFilter = Filter<{ readonly field: Field; readonly condition: Condition }>;

export interface View {
  readonly name: string;
  readonly description: string | undefined;
  readonly stream: string;
  /** Whether its stream is mutable, so that an event can be taken back out of its rows. */
  readonly signed: boolean;
  readonly access: Access<Dimension>;
  readonly limits: Limits;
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

export interface Measure extends ColumnBase {
  readonly kind: "measure";
  readonly op: MeasureOp;
  readonly field: Field | undefined;
  readonly where: EventFilter;
  readonly approximate: boolean;
  /** Which percentile, from 0 to 100. */
  readonly p: number | undefined;
  readonly monoid: Monoid<State>;
}

export function streamNamed(model: Model, name: string): Stream {
  const stream = model.streams.find((each) => each.name === name);
  if (stream) return stream;
  const names = model.streams.map((each) => each.name).join(", ");
  throw new BrackishError("UNKNOWN_STREAM", `There is no stream ${show(name)}. The streams are: ${names}.`);
}
