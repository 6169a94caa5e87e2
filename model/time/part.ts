import { LRUCache } from "lru-cache";
import { offsetAt, UTC } from "./calendar.js";

export const PARTS = ["weekday", "hour", "month"] as const;
export type Part = (typeof PARTS)[number];

const DAY = 86_400_000;

/** Zone rules are slow to ask, so each UTC day's offset is kept. It is NaN for a day on which the clocks change. */
const offsets = new LRUCache<string, number>({ max: 50_000 });

/** By the zone's clocks: the weekday from 1 for Monday, the hour from 0, or the month from 1. */
export function partOf(time: number, part: Part, zone: string): number {
  const wall = new Date(zone === UTC ? time : time + knownOffsetAt(time, zone));
  if (part === "weekday") return wall.getUTCDay() || 7;
  return part === "hour" ? wall.getUTCHours() : wall.getUTCMonth() + 1;
}

/** No zone has changed its clocks and changed them back within one day. */
function knownOffsetAt(time: number, zone: string): number {
  const start = Math.floor(time / DAY) * DAY;
  const key = `${zone} ${start}`;
  let offset = offsets.get(key);
  if (offset === undefined) {
    const first = offsetAt(start, zone);
    offset = first === offsetAt(start + DAY - 1, zone) ? first : NaN;
    offsets.set(key, offset);
  }
  return Number.isNaN(offset) ? offsetAt(time, zone) : offset;
}
