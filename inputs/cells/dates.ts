import type { Notation, Readings } from "./conventions.js";

/** Three numbers that do not begin with a full year, and whatever time follows them. */
const DATE = /^(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d?)((?:[T, ].*)?)$/i;

/** 13-Apr-25, as spreadsheets show a date. */
const SHORT_YEAR = /^(\d\d?)([ /-])([a-z]{3})\2(\d\d)((?:[T, ].*)?)$/i;

/** Brokers give the day of booking, and then the day from which it has effect. */
const AS_OF = / as of [\d/]+$/;

/** As in POSIX, a year of two digits lies between 1969 and 2068. */
const CENTURY_PIVOT = 69;

/** Dates like 03/04/2025 and 3/4/25, respelt with the year first. */
export const DATES: Notation = {
  option: "--date-order",
  readings(cell) {
    const [, first, , second = "", third = "", time] = DATE.exec(cell.trim().replace(AS_OF, "")) ?? [];
    if (first === undefined) return withMonthName(cell);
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

/** It has one meaning, whatever the order of the file's other dates. */
function withMonthName(cell: string): Readings | undefined {
  const [, day, , month, year = "", time] = SHORT_YEAR.exec(cell.trim()) ?? [];
  if (day === undefined) return undefined;
  return new Map(["dmy", "mdy", "ymd"].map((order) => [order, `${day} ${month} ${withCentury(year)}${time}`]));
}

function withCentury(year: string): string {
  return year.length === 4 ? year : `${Number(year) < CENTURY_PIVOT ? 20 : 19}${year}`;
}

function dateOf(year: string, month: string, day: string): string | undefined {
  const inRange = (digits: string, most: number): boolean => digits.length <= 2 && +digits >= 1 && +digits <= most;
  if (year.length < 2 || !inRange(month, 12) || !inRange(day, 31)) return undefined;
  return `${withCentury(year)}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
}
