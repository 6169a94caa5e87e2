import { isObject } from "../../model/values/path.js";

/** An expression that goes into a config as it is. */
export class Code {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** A value as JavaScript. An object without objects in it takes one line. Keys must be identifiers. */
export function sourceText(value: unknown, indent = ""): string {
  if (value instanceof Code) return value.text;
  if (!isObject(value)) return JSON.stringify(value);
  const entries = Object.entries(value).filter(([, member]) => member !== undefined);
  const members = entries.map(([key, member]) => `${key}: ${sourceText(member, `${indent}  `)}`);
  if (members.length === 0) return "{}";
  if (!entries.some(([, member]) => isObject(member) && !(member instanceof Code))) return `{ ${members.join(", ")} }`;
  return `{\n${members.map((member) => `${indent}  ${member},\n`).join("")}${indent}}`;
}
