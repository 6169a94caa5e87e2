import { isObject } from "../../model/values/path.js";
import { show } from "../../runtime/errors.js";
import type { Doubt } from "./draft.js";
import { wordsOf } from "./names.js";
import type { Event, Sample } from "./sample.js";
import { accessOf, Code } from "./source-text.js";
import { DATA_KEY, endsIn, means, mentions } from "./vocabulary.js";

const MAX_DEPTH = 3;

export interface Contents {
  readonly events: readonly Event[];
  readonly unpack?: Code;
}

/** A list of objects in a record, or an object that holds them under their keys. */
interface Collection {
  readonly keys: readonly string[];
  readonly isList: boolean;
  readonly events: Event[];
}

/** A sample's events: its records, or what they wrap if they are an API's answers like `{ "orders": [...] }`. */
export function contentsOf({ form, records }: Sample, doubt: Doubt): Contents {
  const [first = {}] = records;
  const [largest, ...others] = form === "json" ? collectionsIn(first, []).sort(byPromise) : [];
  if (!largest || !isEnvelope(first, largest, records.length)) return { events: records };

  const path = largest.keys.join(".");
  if (others.length > 0) {
    doubt(
      `the events are taken from ${show(path)}, and not from ${others.map(({ keys }) => show(keys.join("."))).join(", ")}`,
    );
  }
  const events = records.flatMap((record) => {
    return collectionsIn(record, []).find(({ keys }) => keys.join(".") === path)?.events ?? [];
  });
  const inside = accessOf("record", largest.keys);
  const code = largest.isList
    ? `${inside} ?? [record]`
    : `Object.entries(${inside}).map(([key, value]) => Object.assign({ key }, value))`;
  return { events, unpack: new Code(`(record) => ${code}`) };
}

function collectionsIn(value: unknown, keys: readonly string[]): Collection[] {
  if (Array.isArray(value)) return value.some(isObject) ? [{ keys, isList: true, events: value.filter(isObject) }] : [];
  if (!isObject(value) || keys.length >= MAX_DEPTH) return [];
  const members = Object.entries(value);
  if (members.length > 1 && members.every(([key, member]) => DATA_KEY.test(key) && isObject(member))) {
    return [{ keys, isList: false, events: members.map(([key, member]) => Object.assign({ key }, member)) }];
  }
  return members.flatMap(([key, member]) => (key.startsWith("@") ? [] : collectionsIn(member, [...keys, key])));
}

const holdsResults = ({ keys }: Collection): boolean => means("results", keys.at(-1));

function byPromise(a: Collection, b: Collection): number {
  return Number(holdsResults(b)) - Number(holdsResults(a)) || b.events.length - a.events.length;
}

/** An order has a list too. What tells it from an envelope is an id or a time of its own. */
function isEnvelope(record: Event, collection: Collection, recordCount: number): boolean {
  const keys = Object.keys(record).filter((key) => key !== collection.keys[0]);
  const hasId = keys.some((key) => endsIn(key, "id") && wordsOf(key)[0] !== "request");
  const hasTime = keys.some((key) => mentions(key, "instant", "clock"));
  if (recordCount === 1) return holdsResults(collection) || !hasId || !hasTime;
  const isPage = keys.length === 0 || keys.some((key) => mentions(key, "paging"));
  return collection.isList && !hasId && !hasTime && (isPage || holdsResults(collection));
}
