import { LRUCache } from "lru-cache";
import { Temporal } from "temporal-polyfill";

/** No zone has changed its clocks and changed them back within so short a time. */
const SAMPLE_EVERY = 4 * 86_400_000;

/** Zone rules are slow to ask, so they are asked once for each sample, and again only near a change. */
const samples = new LRUCache<string, number>({ max: 100_000 });

/** The last steady stretch that was found. A series asks about one time after another. */
let latest = { zone: "", offset: 0, from: 0, until: 0 };

export function localAt(time: number, zone: string): Temporal.ZonedDateTime {
  return Temporal.Instant.fromEpochMilliseconds(time).toZonedDateTimeISO(zone);
}

/** How far the zone's clocks are ahead of UTC from one time to a later one. Undefined if the clocks change then, or a few days off. */
export function steadyOffset(from: number, to: number, zone: string): number | undefined {
  if (zone === latest.zone && from >= latest.from && to < latest.until) return latest.offset;
  const first = Math.floor(from / SAMPLE_EVERY);
  const offset = sampleOf(first, zone);
  const last = Math.floor(to / SAMPLE_EVERY) + 1;
  for (let number = first + 1; number <= last; number++) if (sampleOf(number, zone) !== offset) return undefined;
  latest = { zone, offset, from: first * SAMPLE_EVERY, until: last * SAMPLE_EVERY };
  return offset;
}

function sampleOf(number: number, zone: string): number {
  const key = `${zone} ${number}`;
  const known = samples.get(key);
  if (known !== undefined) return known;
  const offset = localAt(number * SAMPLE_EVERY, zone).offsetNanoseconds / 1e6;
  samples.set(key, offset);
  return offset;
}
