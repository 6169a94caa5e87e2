import { Temporal } from "temporal-polyfill";
import { expect, test, vi } from "vitest";
import { Calendar, offsetAt } from "../../model/time/calendar.js";
import { localAt } from "../../model/time/zone-offsets.js";

const HOUR = 3_600_000;

test.each([
  ["Europe/Prague", "2024-10-20"],
  ["Australia/Lord_Howe", "2024-10-01"],
  ["Pacific/Apia", "2011-12-25"],
  ["America/Boa_Vista", "2000-10-04"],
])("the offsets of %s are right around its change after %s", (zone, date) => {
  const times = Array.from({ length: 110 }, (_, index) => Date.parse(date) + index * 3 * HOUR);
  const offsets = times.map((time) => localAt(time, zone).offsetNanoseconds / 1e6);
  expect(times.map((time) => offsetAt(time, zone))).toEqual(offsets);
});

test("a year of zoned hours asks the zone's rules for few of them", () => {
  const asked = vi.spyOn(Temporal.Instant, "fromEpochMilliseconds");
  const calendar = new Calendar("hour", "Europe/Prague");
  let hours = 0;
  for (let time = Date.UTC(2015, 0); time < Date.UTC(2016, 0); time = calendar.bucketAt(time).end) hours++;
  expect(hours).toBe(8760);
  expect(asked.mock.calls.length).toBeLessThan(hours / 10);
  asked.mockRestore();
});
