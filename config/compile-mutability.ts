import { fingerprintOf } from "../model/definitions/fingerprint.js";
import type { Field, Mutability } from "../model/definitions/model.js";
import { compileWhere, filterIdentity } from "./compile-where.js";
import type { CombinedConfig, StreamConfig } from "./config.js";
import { fieldNamed } from "./field-scope.js";
import type { Place } from "./place.js";

export function compileMutability(
  config: StreamConfig,
  fields: readonly Field[],
  place: Place,
): Mutability | undefined {
  const { id, attach, mutable } = config;
  if (!mutable) return undefined;
  if (id === undefined && !attach) throw new Error("a record can change only if it has an id; set the stream's id");
  const settings = mutable === true ? {} : mutable;
  const version = place.in("version").attempt(() => versionField(settings.version, fields));
  const deletedWhen = settings.deletedWhen && compileWhere(settings.deletedWhen, { fields }, place.in("deletedWhen"));
  if (settings.deletedWhen && hasNoCondition(settings.deletedWhen)) {
    throw new Error("deletedWhen has no condition, so every record would be deleted; add one, or remove it");
  }
  const identity = fingerprintOf([version?.identity, deletedWhen && filterIdentity(deletedWhen)]);
  return { version, deletedWhen, identity };
}

function hasNoCondition({ _and: all = [], ...others }: CombinedConfig): boolean {
  return Object.keys(others).length === 0 && all.every(hasNoCondition);
}

function versionField(name: string | undefined, fields: readonly Field[]): Field | undefined {
  if (name === undefined) return undefined;
  const field = fieldNamed({ fields }, name);
  if (!field.list && (field.type === "integer" || field.type === "time")) return field;
  throw new Error(
    `a version is one integer or time, and "${name}" is ${field.list ? "a list" : `of type ${field.type}`}`,
  );
}
