import { show } from "../../runtime/errors.js";

const SEGMENT = /^([^.[\]]+)((?:\[\d*\])*)$/;

/** Each step is a call within the last. */
const MAX_STEPS = 100;

type Reader = (value: unknown) => unknown;

const PATHS = new WeakMap<Reader, string>();

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/**
 * Turns `customer.country`, `items[].tag` or `lines[0].sku` into a function of an event. A path that leads nowhere
 * gives undefined. A key that spells out the whole path wins, which is how a CSV column holds a nested value.
 */
export function compilePath(path: string): Reader {
  const steps = path.split(".").flatMap((segment) => {
    const [, key, brackets] = SEGMENT.exec(segment) ?? [];
    if (key === undefined) throw new Error(`${show(path)} is not a path; write it like "a.b", "a[].b" or "a[0].b"`);
    return [key, ...(brackets?.match(/\[\d*\]/g) ?? [])];
  });
  if (steps.length > MAX_STEPS) throw new Error(`the path ${show(path)} has more than ${MAX_STEPS} steps`);
  const follow = steps.reduceRight<Reader>(
    (rest, step) => stepInto(step, rest),
    (value) => value,
  );
  const read: Reader = (event) => (isObject(event) && Object.hasOwn(event, path) ? event[path] : follow(event));
  PATHS.set(read, path);
  return read;
}

/** The path that a reader was compiled from. Undefined for a config's own function. */
export function pathOf(read: Reader): string | undefined {
  return PATHS.get(read);
}

function stepInto(step: string, rest: Reader): Reader {
  if (step === "[]") return (value) => (Array.isArray(value) ? value.flatMap(rest) : rest(value));
  if (step.startsWith("[")) {
    const index = Number(step.slice(1, -1));
    return (value) => (Array.isArray(value) ? rest(value[index]) : undefined);
  }
  return (value) => (isObject(value) && Object.hasOwn(value, step) ? rest(value[step]) : undefined);
}
