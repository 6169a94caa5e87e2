import { compileTie, type Access } from "../model/definitions/access.js";
import { fingerprintOf } from "../model/definitions/fingerprint.js";
import type { Limits } from "../model/definitions/limits.js";
import type { Dimension, EventFilter, Field, Measure, View } from "../model/definitions/model.js";
import { FIELD_TYPES_OF, monoidOf, resultTypeOf } from "../model/measures/measures.js";
import { parseDuration } from "../model/time/duration.js";
import { show } from "../runtime/errors.js";
import { compileFilter, filterIdentity } from "./compile-where.js";
import { compileReference } from "./compile-reference.js";
import type { DimensionConfig, MeasureConfig, ViewConfig, WhereConfig } from "./config.js";
import type { Place } from "./place.js";

/** What a view depends on, of its stream. */
export interface ViewScope {
  readonly name: string;
  /** Says where the events come from. */
  readonly source: unknown;
  readonly signed: boolean;
  readonly fields: readonly Field[];
  readonly limits: Limits;
}

export type FieldScope = Pick<ViewScope, "fields">;

export function compileView(name: string, config: ViewConfig, stream: ViewScope, place: Place): View {
  const where = compileWhere(config.where, stream, place.in("where"));
  const dimensions = place.in("dimensions").each(config.dimensions, (column, dimension, index): Dimension => {
    const compiled = compileDimension(column, dimension, index, stream);
    return { ...compiled, references: compileReference(column, compiled.type, config) };
  });
  const measures = place.in("measures").each(config.measures, (column, measure, index, at) => {
    if (dimensions.some((dimension) => dimension.name === column)) {
      throw new Error("a dimension has this name too; rename one of them");
    }
    return compileMeasure(column, measure, dimensions.length + index, stream, at);
  });
  const time = dimensions.find(({ field }) => field.type === "time" && !field.list);
  const retention = place.in("retention").attempt(() => compileRetention(config.retention, time));

  // Only the fields that the view uses count, so that it goes on answering when the others change.
  const fingerprint = fingerprintOf([
    stream.name,
    stream.source,
    filterIdentity(where),
    dimensions.map((each) => [each.name, each.field.identity, each.grain]),
    measures.map((each) => [
      each.name,
      each.op,
      each.field?.identity,
      filterIdentity(each.where),
      each.approximate,
      each.p,
    ]),
    retention,
  ]);
  return {
    name,
    description: config.description,
    stream: stream.name,
    signed: stream.signed,
    access: place.in("access").attempt(() => compileAccess(config, dimensions)) ?? "readers",
    limits: stream.limits,
    where,
    dimensions,
    measures,
    columns: [...dimensions, ...measures],
    time,
    retention,
    fingerprint,
  };
}

function compileAccess({ access }: ViewConfig, dimensions: readonly Dimension[]): Access<Dimension> {
  return typeof access === "object" ? compileTie(access.claim, access.dimension, dimensions) : (access ?? "readers");
}

export function compileWhere(config: WhereConfig | undefined, stream: FieldScope, place: Place): EventFilter {
  return compileFilter(config ?? {}, (name) => fieldNamed(stream, name), place);
}

function compileDimension(name: string, config: string | DimensionConfig, index: number, stream: ViewScope): Dimension {
  const spelledOut: DimensionConfig = typeof config === "string" ? { field: config } : config;
  const { grain, description } = spelledOut;
  const field = fieldNamed(stream, spelledOut.field);
  if (grain && field.type !== "time") {
    throw new Error(`a grain needs a time field, and "${field.name}" is of type ${field.type}; remove the grain`);
  }
  return { kind: "dimension", name, description, index, type: field.type, field, grain };
}

function compileMeasure(name: string, config: MeasureConfig, index: number, stream: ViewScope, place: Place): Measure {
  const { op, description, p, approximate = false } = config;
  const where = compileWhere(config.where, stream, place.in("where"));
  const field = measuredField(config, stream);
  if (p !== undefined && op !== "percentile") throw new Error(`p: ${p} is for percentile, not ${op}; remove it`);
  if (config.approximate !== undefined && op !== "distinct") {
    throw new Error(`approximate: ${approximate} is for distinct, not ${op}; remove it`);
  }
  const type = resultTypeOf(op, field?.type);
  const monoid = monoidOf(config, field?.type, stream.signed);
  return { kind: "measure", name, description, index, type, op, field, where, approximate, p, monoid };
}

function measuredField({ op, field: name }: MeasureConfig, stream: ViewScope): Field | undefined {
  if (name === undefined && op === "count") return undefined;
  const types = FIELD_TYPES_OF[op];
  const suitable = stream.fields.filter(({ type, list }) => types.includes(type) && !list);
  const fix = suitable.length > 0 ? `use one of: ${namesOf(suitable)}` : "add such a field to the stream";
  if (name === undefined) throw new Error(`${op} needs a field; ${fix}`);
  const field = fieldNamed(stream, name);
  if (field.list) throw new Error(`"${name}" is a list, and ${op} needs a field with one value per event; ${fix}`);
  if (suitable.includes(field)) return field;
  throw new Error(`${op} needs a field of type ${types.join(" or ")}, and "${name}" is of type ${field.type}; ${fix}`);
}

function compileRetention(duration: string | undefined, time: Dimension | undefined): number | undefined {
  if (duration === undefined) return undefined;
  if (time) return parseDuration(duration);
  throw new Error(`${show(duration)} needs a time to go by; add a dimension on a time field that is not a list`);
}

export function fieldNamed({ fields }: FieldScope, name: string): Field {
  const field = fields.find((each) => each.name === name);
  if (field) return field;
  const fix = fields.length > 0 ? `the fields are: ${namesOf(fields)}` : "add it to the stream's fields";
  throw new Error(`there is no field ${show(name)}; ${fix}`);
}

function namesOf(fields: readonly Field[]): string {
  return fields.map(({ name }) => name).join(", ");
}
