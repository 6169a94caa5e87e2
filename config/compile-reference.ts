import type { Reference } from "../model/definitions/model.js";
import type { FieldType } from "../model/values/value.js";
import type { ReferenceConfig, ViewConfig } from "./config.js";

/** The reference of the view's dimension `name`, whose values are of the given type. */
export function compileReference(name: string, type: FieldType, view: ViewConfig): Reference | undefined {
  const reference = referenceOf(view.dimensions?.[name]);
  if (!reference) return undefined;
  if (type !== "string" && type !== "integer") {
    throw new Error(`an entity's key is a string or an integer, and this dimension is of type ${type}`);
  }
  if (reference.keyType === "Int" && type !== "integer") throw new Error('keyType: "Int" needs an integer field');
  const others = Object.entries(view.dimensions ?? {}).filter(([other]) => other !== name);
  const taken = [
    ...Object.keys({ ...view.dimensions, ...view.measures }),
    ...others.map(([, dimension]) => referenceOf(dimension)?.as),
  ];
  if (taken.includes(reference.as)) {
    const fix = `name another with references: { type: "${reference.type}", as: "…" }`;
    throw new Error(`its ${reference.type} would be the rows' field "${reference.as}", which is taken; ${fix}`);
  }
  return reference;
}

function referenceOf(dimension: NonNullable<ViewConfig["dimensions"]>[string] | undefined): Reference | undefined {
  const given = typeof dimension === "object" ? dimension.references : undefined;
  if (given === undefined) return undefined;
  const { type, key = "id", keyType = "ID", as }: ReferenceConfig = typeof given === "string" ? { type: given } : given;
  return { type, key, keyType, as: as ?? type.charAt(0).toLowerCase() + type.slice(1) };
}
