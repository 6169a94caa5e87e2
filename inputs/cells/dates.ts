import type { Notation } from "./conventions.js";

/** Three numbers that do not begin with a full year, and whatever time follows them. */
const DATE = /^(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d?)((?:[T, ].*)?)$/i;

/** As in POSIX, a year of two digits lies between 1969 and 2068. */
const CENTURY_PIVOT = 69;

/** Dates like 03/04/2025 and 3/4/25, respelt with the year first. */
export const DATES: Notation = {
  option: "--date-order",
  readings(cell) {
    const [, first, , second = "", third = "", time] = DATE.exec(cell.trim()) ?? [];
    if (first === undefined) return undefined;
    const dates = {
      dmy: dateOf(third, second, first),
      mdy: dateOf(third, first, second),
      ymd: dateOf(first, second, third),
    };
    const readings = new Map<string, string>();
    for (const [order, date] of Object.entries(dates)) if (date) readings.set(order, date + time);
    return readings.size > 0 ? readings : undefined;
  },
  // Those who write dates with points put the day first.
  presume: (cell) => (/^\s*\d+\./.test(cell) ? "dmy" : undefined),
};

function dateOf(year: string, month: string, day: string): string | undefined {
  const inRange = (digits: string, most: number): boolean => digits.length <= 2 && +digits >= 1 && +digits <= most;
  if (year.length < 2 || !inRange(month, 12) || !inRange(day, 31)) return undefined;
  const century = year.length === 4 ? "" : Number(year) < CENTURY_PIVOT ? "20" : "19";
  return `${century}${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
}
