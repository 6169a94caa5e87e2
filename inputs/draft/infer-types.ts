import { toValue } from "../../model/events/fields.js";
import type { FieldType } from "../../model/values/value.js";
import { reasonOf, show } from "../../runtime/errors.js";
import type { CellOptions } from "../cells/cell-reader.js";
import { DATES } from "../cells/dates.js";
import type { CellKind } from "../cells/fit.js";
import { isNumeral } from "../cells/numbers.js";
import { badFile } from "../files/bytes.js";
import { columnReaders } from "../files/column-readers.js";
import type { Attribute } from "./attributes.js";
import { wordsOf } from "./names.js";
import type { Sample } from "./sample.js";

/** The last words of names whose numbers are labels, not amounts. */
const LABELS = /^(?:ids?|uuid|key|no|nr|number|code|zip|zipcode|postcode|plz|phone|sku|ean|isbn|year|status|version)$/;
const TIMES = /^(?:at|ts|time|timestamp|date|datetime|epoch|created|updated)$/;

export interface TypedAttribute extends Attribute {
  readonly type: FieldType;
  readonly list: boolean;
  /** Every value and list element, spelt as an import would store it. */
  readonly elements: readonly unknown[];
}

/** The narrowest types that every value fits. Throws where an import would find the file ambiguous. */
export function inferTypes(attributes: readonly Attribute[], sample: Sample, options: CellOptions): TypedAttribute[] {
  const readerFor = columnReaders(sample, options);
  // Every column is studied before any is read, since one may settle another.
  const studied = attributes.map((attribute) => {
    const present = attribute.values.filter(isPresent);
    const kind = spellingOf(attribute.path, present, sample.form);
    const reader = kind && readerFor(kind);
    for (const value of present) if (typeof value === "string") reader?.study(value);
    return { attribute, present, kind, reader };
  });
  return studied.map(({ attribute, present, kind, reader }) => {
    try {
      const values = present.map((value) => (reader && typeof value === "string" ? reader.read(value) : value));
      const elements = values.flat().filter(isPresent);
      const list = kind === "list" || attribute.path.includes("[]") || values.some(Array.isArray);
      return { ...attribute, list, elements, type: typeOf(attribute.path, elements, kind) };
    } catch (error) {
      throw badFile(`${show(attribute.path)}: ${reasonOf(error)}`, error);
    }
  });
}

function isPresent(value: unknown): boolean {
  return value !== null && value !== undefined && value !== "";
}

const isLabel = (path: string): boolean => LABELS.test(wordsOf(path).at(-1) ?? "");

/** Whether the values need respelling before their type shows, and as what. */
function spellingOf(path: string, values: readonly unknown[], form: Sample["form"]): CellKind | undefined {
  const texts = values.filter((value) => typeof value === "string");
  if (texts.length === 0 || texts.length < values.length) return undefined;
  if (texts.every((text) => DATES.readings(text) ?? isWrittenTime(text))) return "time";
  if (form !== "csv") return undefined;
  if (path.includes("[]") || texts.every((text) => /^\[[^[{]*\]$/.test(text))) return "list";
  if (!isLabel(path) && texts.every(isNumeral)) return "number";
  const isPlural = /[^su]s$/.test(wordsOf(path).at(-1) ?? "");
  const areWords = texts.every((text) => /^[^\s,;|]+(?: ?[,;|] ?[^\s,;|]+)*$/.test(text));
  return isPlural && areWords && texts.some((text) => /[,;|]/.test(text)) ? "list" : "string";
}

function typeOf(path: string, elements: readonly unknown[], kind: CellKind | undefined): FieldType {
  const all = (type: FieldType): boolean => elements.every((element) => fits(type, element));
  const some = (pattern: RegExp): boolean => elements.some((element) => pattern.test(String(element)));
  if (elements.length === 0) return "string";
  if ((kind === "time" || wordsOf(path).some((word) => TIMES.test(word))) && all("time")) return "time";
  if (all("boolean") && !some(/^[01tfyn]$/i)) return "boolean";
  // Leading zeros, or more digits than a double holds, show a code.
  if (isLabel(path) || some(/^0\d|^-?\d{16,}$/) || !all("number")) return "string";
  return all("integer") && !some(/[.e]/i) ? "integer" : "number";
}

function isWrittenTime(text: string): boolean {
  return Number.isNaN(Number(text)) && fits("time", text);
}

function fits(type: FieldType, value: unknown): boolean {
  try {
    toValue({ type, epoch: undefined }, value);
    return true;
  } catch {
    return false;
  }
}
