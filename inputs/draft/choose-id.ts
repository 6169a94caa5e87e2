import { toId } from "../../model/events/fields.js";
import type { Attribute } from "./attributes.js";
import { wordsOf } from "./names.js";
import type { Event } from "./sample.js";

const ID_WORDS = ["id", "uuid", "guid"];
const SERIAL_WORDS = [...ID_WORDS, "no", "nr", "number"];

/** Events refer to these, many to one, so their ids differ only by the luck of a small sample. */
const REFERRED =
  /^(?:user|customer|client|account|sensor|device|station|product|item|store|shop|session|driver|vendor)/;

/**
 * The attribute that identifies an event, if its name says so and the sample agrees. A wrong id drops events as
 * duplicates, and a missing one costs little, so doubt means none.
 */
export function chooseId(
  attributes: readonly Attribute[],
  events: readonly Event[],
  stream: string,
): Attribute | undefined {
  const rankOf = ({ path }: Attribute, index: number): number => {
    const words = wordsOf(path);
    const [subject, last = ""] = [words.slice(0, -1).join(""), words.at(-1)];
    if (ID_WORDS.includes(last) && (subject === "" || subject === "event")) return 3;
    if (SERIAL_WORDS.includes(last) && [subject, `${subject}s`].includes(stream.toLowerCase())) return 2;
    return ID_WORDS.includes(last) && index === 0 && !REFERRED.test(subject) ? 1 : 0;
  };
  return attributes
    .map((attribute, index) => ({ attribute, rank: rankOf(attribute, index) }))
    .filter(({ attribute, rank }) => rank > 0 && identifies(attribute, events))
    .sort((a, b) => b.rank - a.rank)[0]?.attribute;
}

/** Every event has a valid one, and events that share one are copies. */
function identifies({ values }: Attribute, events: readonly Event[]): boolean {
  const owners = new Map<string, Event | undefined>();
  try {
    return values.every((value, index) => {
      const [id, event] = [toId(value), events[index]];
      const owner = owners.get(id);
      owners.set(id, event);
      return !owner || JSON.stringify(owner) === JSON.stringify(event);
    });
  } catch {
    return false;
  }
}
