import { show } from "../../runtime/errors.js";

/** What a time that comes as a number counts since 1970. */
export const EPOCHS = ["seconds", "milliseconds", "microseconds", "nanoseconds"] as const;
export type Epoch = (typeof EPOCHS)[number];

const PER_MILLISECOND = { milliseconds: 1, microseconds: 1e3, nanoseconds: 1e6 };

const EARLIEST = Date.parse("0001-01-01T00:00:00.000Z");
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");

const MONTHS = "january february march april may june july august september october november december".split(" ");

/** Hours east of UTC. CST, IST and BST are absent because each names several zones. */
const ZONES = new Map(
  Object.entries({
    z: 0,
    utc: 0,
    gmt: 0,
    cet: 1,
    cest: 2,
    edt: -4,
    est: -5,
    cdt: -5,
    mdt: -6,
    mst: -7,
    pdt: -7,
    pst: -8,
  }),
);

const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?(?:\s?(?<half>[ap]m))?`;
const ZONE = String.raw`(?<zone>(?:utc|gmt)?[+-]\d\d(?::?\d\d)?|[a-z]{1,4})`;
const TIME = String.raw`(?:(?:t|:|,? +| at )${CLOCK}(?: ?${ZONE})?)?`;
const ORDINAL = String.raw`(?:st|nd|rd|th|\.)?`;
const WEEKDAY = String.raw`(?:[a-z]{3,9},? )?`;

/** As `toISOString` writes it, which most events do. It is read several times faster than the others. */
const CANONICAL = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{3})?Z$/;

const spelling = (pattern: string): RegExp => new RegExp(`^${pattern}$`, "i");

/** 03/04/2025, where only the numbers themselves can say which is the day. */
const EITHER_ORDER = spelling(String.raw`(?<first>\d\d?)[/-](?<next>\d\d?)[/-](?<year>\d{4})${TIME}`);

const SPELLINGS = [
  spelling(String.raw`(?<year>\d{4})[/.-](?<month>\d\d?)[/.-](?<day>\d\d?)${TIME}`), // 2019-12-02T14:16:05Z
  spelling(String.raw`${WEEKDAY}(?<month>[a-z]{3}) +(?<day>\d\d?) ${CLOCK} (?:${ZONE} )?(?<year>\d{4})`), // Mon Dec 02 14:16:05 +0000 2019
  spelling(String.raw`${WEEKDAY}(?<day>\d\d?)${ORDINAL}[ /-](?<month>[a-z]{3,9})[.,]?[ /-](?<year>\d{4})${TIME}`), // Mon, 2 Dec 2019 14:16:05 GMT, and a log's 02/Dec/2019:14:16:05
  spelling(String.raw`${WEEKDAY}(?<month>[a-z]{3,9})\.? (?<day>\d\d?)${ORDINAL},? (?<year>\d{4})${TIME}`), // December 2, 2019 2:16 PM
  spelling(String.raw`(?<day>\d\d?)\. ?(?<month>\d\d?)\. ?(?<year>\d{4})${TIME}`), // 2.12.2019 14:16
  spelling(String.raw`(?<year>\d{4})年(?<month>\d\d?)月(?<day>\d\d?)日${TIME}`), // 2019年12月2日 14:16
  spelling(String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)t(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)${ZONE}?`), // 20191202T141605Z
  EITHER_ORDER,
];

type Parts = Partial<Record<string, string>>;

/**
 * Reads a time as milliseconds since 1970. A time without a zone is UTC. `Date.parse` would not do: it uses the
 * machine's zone, turns 30 February into March and guesses at 03/04/2025, so two nodes could disagree.
 */
export function parseTime(found: unknown, epoch?: Epoch): number {
  const time = readTime(found, epoch);
  if (time >= EARLIEST && time <= LATEST) return time === 0 ? 0 : time;
  throw new Error(`${show(found)} is not a time; write it like 2025-04-03T14:30:00Z`);
}

/** A time, and how much of it was written. That of a date, or of a clock without a zone, is as if it were in UTC. */
export interface WrittenTime {
  readonly time: number;
  readonly form: "date" | "clock" | "moment";
}

export function parseWrittenTime(text: string): WrittenTime {
  // Such as a year. `parseTime` would ask for the epoch of a field, and here there is none.
  if (/^\d{1,8}$/.test(text.trim())) throw new Error(`${show(text)} is not a whole date; write it like 2025-04-03`);
  const time = parseTime(text);
  const parts = SPELLINGS.map((pattern) => pattern.exec(text.trim())?.groups).find(Boolean);
  if (!parts || parts.zone !== undefined) return { time, form: "moment" };
  return { time, form: parts.hour === undefined ? "date" : "clock" };
}

function readTime(found: unknown, epoch: Epoch | undefined): number {
  if (found instanceof Date) return found.getTime();
  if (typeof found === "number") return fromEpoch(found, epoch);
  if (typeof found !== "string") return NaN;
  // Of this one spelling, all that `Date.parse` gets wrong is a day that the month lacks.
  const canonical = CANONICAL.test(found) ? new Date(found) : undefined;
  if (canonical?.getUTCDate() === Number(found.slice(8, 10))) return canonical.getTime();
  const text = found.trim();
  if (/^-?\d+(?:\.\d+)?$/.test(text)) return fromEpoch(Number(text), epoch);
  for (const pattern of SPELLINGS) {
    const parts = pattern.exec(text)?.groups;
    if (parts) return fromParts(pattern === EITHER_ORDER ? withDayAndMonth(parts, text) : parts);
  }
  return NaN;
}

/** From 1973 to 5138 a count of seconds and a count of milliseconds cannot be mistaken for each other. */
function fromEpoch(count: number, epoch: Epoch | undefined): number {
  if (!epoch && !(count >= 1e8 && count < 1e14)) {
    const fix =
      count > 10_000 && count < 100_000
        ? "if it is a spreadsheet's count of days, format the column as dates and save it again"
        : `set the field's epoch to "seconds", "milliseconds", "microseconds" or "nanoseconds"`;
    throw new Error(`the unit of the time ${count} is unclear; ${fix}`);
  }
  const unit = epoch ?? (count < 1e11 ? "seconds" : "milliseconds");
  return unit === "seconds" ? Math.round(count * 1000) : Math.floor(count / PER_MILLISECOND[unit]);
}

function withDayAndMonth(parts: Parts, text: string): Parts {
  const [first, next] = [Number(parts.first), Number(parts.next)];
  if (first <= 12 && next <= 12 && first !== next) {
    throw new Error(
      `${show(text)} could be day first or month first; write the year first, or import the file with --date-order`,
    );
  }
  return first > 12
    ? { ...parts, day: parts.first, month: parts.next }
    : { ...parts, day: parts.next, month: parts.first };
}

function fromParts({ year, month = "", day, hour, minute, second, fraction = "", half, zone }: Parts): number {
  const monthIndex = /^\d/.test(month)
    ? Number(month) - 1
    : MONTHS.findIndex((name) => name.startsWith(month.toLowerCase()));
  const date = new Date(0);
  date.setUTCFullYear(Number(year), monthIndex, Number(day));
  const [hours, minutes, seconds] = [Number(hour ?? 0), Number(minute ?? 0), Number(second ?? 0)];
  if (date.getUTCMonth() !== monthIndex || hours > (half ? 12 : 23) || minutes > 59 || seconds > 59) return NaN;
  const hoursOfDay = half ? (hours % 12) + (half.toLowerCase() === "pm" ? 12 : 0) : hours;
  const milliseconds = Number(fraction.padEnd(3, "0").slice(0, 3));
  return date.setUTCHours(hoursOfDay, minutes - offsetMinutes(zone), seconds, milliseconds);
}

function offsetMinutes(zone = "Z"): number {
  const known = ZONES.get(zone.toLowerCase());
  if (known !== undefined) return known * 60;
  const [, sign, hours, minutes = "0"] = /([+-])([01]\d|2[0-3]):?([0-5]\d)?$/.exec(zone) ?? [];
  if (!sign) throw new Error(`the time zone ${show(zone)} is unknown or ambiguous; write an offset such as +05:30`);
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}
