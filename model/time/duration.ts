import { Temporal } from "temporal-polyfill";
import { show } from "../../runtime/errors.js";

/** Keeps every window inside the range of times that a `Date` can hold. */
const MAX_DAYS = 3_650_000;

/**
 * An ISO 8601 duration in milliseconds. A day is 24 hours, a month 30 days and a year 365. By the calendar, "a month
 * ago" would jump back at the end of March, and rows that a retention had dropped would be due again.
 */
export function parseDuration(text: string): number {
  const days = daysIn(text);
  const ms = Math.round(days * 86_400_000);
  if (ms > 0 && days <= MAX_DAYS) return ms;
  throw new Error(`${show(text)} is not a duration above zero and up to 10,000 years; write it like "PT6H" or "P30D"`);
}

export interface Duration {
  readonly milliseconds: number;
  /** Only if it is written in months and years alone, for what counts by the calendar. */
  readonly months: number | undefined;
}

export function readDuration(text: string): Duration {
  const milliseconds = parseDuration(text);
  const duration = Temporal.Duration.from(text);
  const inMonths = duration.with({ years: 0, months: 0 }).blank;
  return { milliseconds, months: inMonths ? 12 * duration.years + duration.months : undefined };
}

function daysIn(text: string): number {
  try {
    const duration = Temporal.Duration.from(text);
    const { years, months, weeks } = duration;
    return 365 * years + 30 * months + 7 * weeks + duration.with({ years: 0, months: 0, weeks: 0 }).total("days");
  } catch {
    return NaN;
  }
}
