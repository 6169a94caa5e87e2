export const GRAINS = ["second", "minute", "hour", "day", "week", "month", "quarter", "year"] as const;
export type Grain = (typeof GRAINS)[number];

const DAY = 86_400_000;
const FIXED_LENGTHS = { second: 1000, minute: 60_000, hour: 3_600_000, day: DAY, week: 7 * DAY };
const MONTHS = { month: 1, quarter: 3, year: 12 };

/** How long a UTC bucket of each grain can be, in milliseconds. */
export const LONGEST = { ...FIXED_LENGTHS, month: 31 * DAY, quarter: 92 * DAY, year: 366 * DAY };

/** A Monday's midnight: every bucket of a fixed length lines up with it. */
const FIRST_MONDAY = 4 * DAY;

/** The start of the UTC bucket that holds the time. */
export function bucketOf(time: number, grain: Grain): number {
  if (grain === "month" || grain === "quarter" || grain === "year") {
    const date = new Date(bucketOf(time, "day"));
    return date.setUTCMonth(date.getUTCMonth() - (date.getUTCMonth() % MONTHS[grain]), 1);
  }
  const length = FIXED_LENGTHS[grain];
  return Math.floor((time - FIRST_MONDAY) / length) * length + FIRST_MONDAY;
}

/** The start of the UTC bucket after the one that holds the time. */
export function bucketAfter(time: number, grain: Grain): number {
  return bucketOf(bucketOf(time, grain) + LONGEST[grain], grain);
}

export function isBoundary(time: number, grain: Grain): boolean {
  return bucketOf(time, grain) === time;
}

/** How many months a bucket has. Undefined for a grain of a fixed length. */
export function monthsIn(grain: Grain): number | undefined {
  return (MONTHS as Partial<Record<Grain, number>>)[grain];
}

/** Whether every bucket of the `fine` grain lies within one of the `coarse` grain. A week may span two months. */
export function nestsIn(fine: Grain, coarse: Grain): boolean {
  return fine === coarse || (fine !== "week" && LONGEST[fine] < LONGEST[coarse]);
}

/** Whether a zone that is this many milliseconds ahead of UTC has the same buckets as UTC. */
export function isAligned(offset: number, grain: Grain): boolean {
  return offset % Math.min(LONGEST[grain], DAY) === 0;
}
