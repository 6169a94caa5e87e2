import { compilePath, isObject } from "../../model/values/path.js";
import { EACH, leavesOf, pathAlong, type Steps } from "../cells/leaves.js";
import type { Event } from "./sample.js";
import { Code } from "./source-text.js";

/** More are more likely the keys of a dictionary than things to group by. */
const MAX_ATTRIBUTES = 100;

/** A column, or a place in JSON, and what the sample has there. */
export interface Attribute {
  readonly path: string;
  /** What a config writes to read it: the path, or a function where no path can name it. */
  readonly from: string | Code;
  /** One for each event. A list holds no list, and nothing holds an object. */
  readonly values: readonly unknown[];
}

export function attributesOf(events: readonly Event[]): Attribute[] {
  const places = new Map<string, Steps>();
  for (const event of events) {
    for (const [steps] of leavesOf(event)) if (places.size < MAX_ATTRIBUTES) places.set(pathAlong(steps), steps);
  }
  return [...places].flatMap(([path, steps]) => {
    const source = sourceOf(path, steps);
    const values = source ? events.map(source.read) : [];
    const isFlat = values.flat().every((value) => !isObject(value) && !Array.isArray(value));
    return source && isFlat ? [{ path, from: source.from, values }] : [];
  });
}

function sourceOf(path: string, steps: Steps): { from: string | Code; read: (event: Event) => unknown } | undefined {
  const keys = steps.filter((step) => step !== EACH);
  const isPath = keys.length === 1 ? isValidPath(path) : keys.every((key) => /^[^.[\]]+$/.test(key));
  if (isPath) return { from: path, read: compilePath(path) };
  if (steps.slice(0, -1).includes(EACH)) return undefined;
  return {
    from: new Code(`(event) => event${keys.map((key) => `[${JSON.stringify(key)}]`).join("?.")}`),
    read: (event) => keys.reduce<unknown>((value, key) => (isObject(value) ? value[key] : undefined), event),
  };
}

function isValidPath(path: string): boolean {
  try {
    compilePath(path);
    return true;
  } catch {
    return false;
  }
}
