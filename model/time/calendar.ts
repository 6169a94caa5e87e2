import { LRUCache } from "lru-cache";
import { Temporal } from "temporal-polyfill";
import { badInput, show } from "../../runtime/errors.js";
import { bucketAfter, bucketOf, type Grain } from "./grain.js";

export const UTC = "UTC";

const HOUR = 3_600_000;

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
  return localAt(time, zone).offsetNanoseconds / 1e6;
}

/**
 * The buckets of one grain by the clocks of one zone. They cover all time and never overlap: a day may have 23 or 25
 * hours, and an hour that the clocks repeat is two buckets.
 */
export class Calendar {
  readonly grain: Grain;
  readonly zone: string;

  constructor(grain: Grain, zone: string) {
    this.grain = grain;
    // Every zone's minutes begin with UTC's.
    this.zone = grain === "second" || grain === "minute" ? UTC : zone;
  }

  bucketAt(time: number): Bucket {
    const { grain, zone } = this;
    const inUtc = bucketOf(time, grain);
    if (zone === UTC) return { start: inUtc, end: bucketAfter(time, grain) };
    const key = `${zone} ${grain} ${inUtc}`;
    const known = found.get(key) ?? [];
    let bucket = known.find(({ start, end }) => start <= time && time < end);
    if (!bucket) {
      bucket = grain === "hour" ? hourAt(time, zone) : datesAt(time, zone, grain);
      found.set(key, [...known, bucket]);
    }
    return bucket;
  }
}

function localAt(time: number, zone: string): Temporal.ZonedDateTime {
  return Temporal.Instant.fromEpochMilliseconds(time).toZonedDateTimeISO(zone);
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

/** A run of dates begins at the first moment of its first date, which is not midnight where the clocks skip that. */
function datesAt(time: number, zone: string, grain: Grain): Bucket {
  const firstMomentOf = (midnight: number): number =>
    localAt(midnight, UTC).toPlainDate().toZonedDateTime(zone).epochMilliseconds;
  let wall = time + offsetAt(time, zone);
  // Clocks that go back over midnight show the old date again, though the new one has begun.
  if (firstMomentOf(bucketAfter(wall, grain)) <= time) wall = bucketAfter(wall, grain);
  return { start: firstMomentOf(bucketOf(wall, grain)), end: firstMomentOf(bucketAfter(wall, grain)) };
}
