import { LRUCache } from "lru-cache";
import { badInput, show } from "../../runtime/errors.js";
import { bucketAfter, bucketOf, LONGEST, monthsIn, type Grain } from "./grain.js";
import type { WrittenTime } from "./parse-time.js";
import { localAt, steadyOffset } from "./zone-offsets.js";

export const UTC = "UTC";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

export interface Bucket {
  /** Inclusive. */
  readonly start: number;
  /** Exclusive: the start of the next one. */
  readonly end: number;
}

/** Zone rules are slow to ask, so each bucket found is kept, under the UTC bucket of the time that it was found for. */
const found = new LRUCache<string, readonly Bucket[]>({ maxSize: 100_000, sizeCalculation: ({ length }) => length });

/** The zone's name as the IANA database spells it. */
export function zoneNamed(name: string): string {
  try {
    return localAt(0, name).timeZoneId;
  } catch {
    throw badInput(`\`timeZone\` is ${show(name)}, which is no IANA time zone. Write it like "Europe/Prague".`);
  }
}

/** How many milliseconds the zone's clocks are ahead of UTC at that time. */
export function offsetAt(time: number, zone: string): number {
  if (zone === UTC) return 0;
  return steadyOffset(time, time, zone) ?? localAt(time, zone).offsetNanoseconds / 1e6;
}

/** When the zone's clocks first show that. What they skip is read by the offset from before the change. */
export function momentOf({ time, form }: WrittenTime, zone: string): number {
  if (form === "moment" || zone === UTC) return time;
  if (form === "date") return firstMomentOf(time, zone);
  return localAt(time, UTC).toPlainDateTime().toZonedDateTime(zone).epochMilliseconds;
}

/**
 * The buckets of one grain by the clocks of one zone. They cover all time and never overlap: a day may have 23 or 25
 * hours, and an hour that the clocks repeat is two buckets.
 */
export class Calendar {
  readonly grain: Grain;
  readonly zone: string;
  /** Equal for two calendars that are the same. */
  readonly name: string;
  /** Whether its buckets are those of `bucketOf`, in which views are stored. */
  readonly isPlain: boolean;
  /** How long after a Monday's midnight its weeks begin. */
  readonly #shift: number;

  /** `weekStart` is a day of the week, with Monday as 1. */
  constructor(grain: Grain, zone: string, weekStart = 1) {
    this.grain = grain;
    // Every zone's minutes begin with UTC's.
    this.zone = grain === "second" || grain === "minute" ? UTC : zone;
    this.#shift = grain === "week" ? (weekStart - 1) * LONGEST.day : 0;
    this.name = `${grain}${this.#shift === 0 ? "" : weekStart}@${this.zone}`;
    this.isPlain = this.zone === UTC && this.#shift === 0;
  }

  bucketAt(time: number): Bucket {
    const { grain, zone } = this;
    const inUtc = this.#onWall(time);
    if (zone === UTC) return inUtc;
    const offset = grain === "hour" ? steadyOffset(time - HOUR, time + HOUR, zone) : undefined;
    if (offset !== undefined) {
      const start = bucketOf(time + offset, grain) - offset;
      return { start, end: start + HOUR };
    }
    const key = `${this.name} ${inUtc.start}`;
    const known = found.get(key) ?? [];
    let bucket = known.find(({ start, end }) => start <= time && time < end);
    if (!bucket) {
      bucket = grain === "hour" ? hourAt(time, zone) : this.#datesAt(time);
      found.set(key, [...known, bucket]);
    }
    return bucket;
  }

  /** The start of the bucket that lies so many before the one that starts at `start`. */
  startBefore(start: number, buckets: number): number {
    const { grain, zone } = this;
    if (LONGEST[grain] < LONGEST.day) return this.bucketAt(start - buckets * LONGEST[grain]).start;
    const date = this.#dateAt(start);
    const months = monthsIn(grain);
    if (months) date.setUTCMonth(date.getUTCMonth() - buckets * months);
    return firstMomentOf(date.getTime() - (months ? 0 : buckets * LONGEST[grain]), zone);
  }

  /** How many buckets of a day or more lie between the starts of two. */
  bucketsBetween(start: number, end: number): number {
    const from = this.#dateAt(start);
    const to = this.#dateAt(end);
    const months = monthsIn(this.grain);
    if (!months) return (to.getTime() - from.getTime()) / LONGEST[this.grain];
    return (12 * (to.getUTCFullYear() - from.getUTCFullYear()) + to.getUTCMonth() - from.getUTCMonth()) / months;
  }

  /** The local date, as its midnight in UTC. */
  #dateAt(time: number): Date {
    return new Date(bucketOf(time + offsetAt(time, this.zone), "day"));
  }

  /** The bucket around what a clock shows, as if that were UTC. */
  #onWall(wall: number): Bucket {
    const shift = this.#shift;
    return { start: bucketOf(wall - shift, this.grain) + shift, end: bucketAfter(wall - shift, this.grain) + shift };
  }

  #datesAt(time: number): Bucket {
    const { zone } = this;
    let dates = this.#onWall(time + offsetAt(time, zone));
    // Clocks that go back over midnight show the old date again, though the new one has begun.
    if (firstMomentOf(dates.end, zone) <= time) dates = this.#onWall(dates.end);
    return { start: firstMomentOf(dates.start, zone), end: firstMomentOf(dates.end, zone) };
  }
}

/** Where the clocks change by part of an hour, as on Lord Howe Island, the change cuts the hour short. */
function hourAt(time: number, zone: string): Bucket {
  const offset = offsetAt(time, zone);
  const start = bucketOf(time + offset, "hour") - offset;
  const end = start + HOUR;
  const change = (): number => localAt(start, zone).getTimeZoneTransition("next")?.epochMilliseconds ?? time;
  if (offsetAt(start, zone) !== offset) return { start: change(), end };
  return { start, end: offsetAt(end - 1, zone) === offset ? end : change() };
}

/** Of the date that has this midnight in UTC. It is not midnight where the clocks skip that. */
function firstMomentOf(midnight: number, zone: string): number {
  const offset = zone === UTC ? 0 : steadyOffset(midnight - DAY, midnight + DAY, zone);
  if (offset !== undefined) return midnight - offset;
  return localAt(midnight, UTC).toPlainDate().toZonedDateTime(zone).epochMilliseconds;
}
