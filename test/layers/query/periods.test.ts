import { describe, expect, test } from "vitest";
import { systemClock } from "../../../runtime/clock.js";
import { startInProcess } from "../../support/in-process.js";

const HOUR = 3_600_000;
const NEW_YORK = 'timeZone: "America/New_York"';

const by = (grain, more) => ({ dimensions: { at: { field: "at", grain } }, measures: { n: { op: "count" } }, ...more });
const stream = {
  fields: { at: { type: "time" } },
  views: {
    exact: by(undefined),
    hours: by("hour"),
    days: by("day"),
    weeks: by("week"),
    months: by("month"),
    recent: by("hour", { retention: "P1D" }),
  },
};

const hourly = (from, count) =>
  Array.from({ length: count }, (_, n) => ({ at: new Date(Date.parse(from) + n * HOUR).toISOString() }));
const start = () => startInProcess(stream, { clock: { ...systemClock, now: () => Date.parse("2025-06-01T12:30Z") } });

test("a range and the span before it go by the zone's clocks, and by stored months", async () => {
  const service = await start();
  await service.send(hourly("2025-01-01T00:00Z", 24 * 100));
  for (const [field, n, before] of [
    // The clocks went forward on 9 March.
    [`hours(${NEW_YORK}, during: { from: "2025-03-09", to: "2025-03-09" }`, 23, 24],
    [`hours(${NEW_YORK}, during: { from: "2025-03-10", to: "2025-03-16" }`, 168, 167],
    [`hours(${NEW_YORK}, during: { from: "2025-03-09T01:00", to: "2025-03-09 05:00" }`, 3, 3],
    [`hours(${NEW_YORK}, during: { from: "2025-03-09T01:00Z", to: "2025-03-09T05:00-04:00" }`, 8, 8],
    [`hours(${NEW_YORK}, during: { from: "2025-03-10", to: "2025-03-10T06:00" }`, 6, 6],
    [`hours(${NEW_YORK}, during: { from: "2025-03-09", to: "2025-03-10T06:00" }`, 29, 29],
    ['exact(during: { from: "2025-01-01T00:30Z", to: "2025-01-01T02:00Z" }', 1, 1],
    ['days(during: { from: "1 March 2025", to: "31 March 2025" }', 31 * 24, 31 * 24],
    ['months(during: { from: "2025-03-01", to: "2025-03-31" }', 31 * 24, 28 * 24],
  ]) {
    const { total } = await service.data(`{ total: ${field}, groupBy: []) { nodes { n _previous { n } } } }`);
    expect(total.nodes, field).toEqual([{ n, _previous: { n: before } }]);
  }
});

test("the months before the last whole ones are months too, and a rolling span stops at the retention", async () => {
  const service = await start();
  await service.send(hourly("2025-04-01T00:00Z", 24 * 61 + 13));
  const may = "days(groupBy: [], during: { last: 1, grain: MONTH, complete: true })";
  const noon = 'recent(during: { from: "2025-06-01T12:00Z", to: "2025-06-01T13:00Z" }, shift: "PT1H", rolling: "P2D")';
  const nodes = "{ nodes { n _previous { n } } }";
  expect(await service.data(`{ ${may} ${nodes} ${noon} ${nodes} }`)).toEqual({
    days: { nodes: [{ n: 31 * 24, _previous: { n: 30 * 24 } }] },
    recent: { nodes: [{ n: 25, _previous: { n: 24 } }] },
  });
});

test("what would divide a bucket or miss events is refused, with the way out", async () => {
  const service = await start();
  for (const [field, message] of [
    [`days(groupBy: [], ${NEW_YORK}, during: { from: "2025-04-03" })`, /America\/New_York.*UTC day.*the grain "hour"/],
    ['hours(during: { to: "2025-04-03T05:15Z" })', /`during.to` is 2025-04-03T05:15.*the grain "minute"/],
    ['hours(during: { from: "2025-04-03T05:15:00.001Z" })', /take the dimension's grain away/],
    ['months(during: { from: "2025-03-03" })', /the grain "day"/],
    ['days(during: { from: "2025-04-04", to: "2025-04-03" })', /`during.from` is after `during.to`/],
    ['days(during: { from: "yesterday" })', /`during.from`: "yesterday" is not a time/],
    ["weeks(weekStart: SUNDAY)", /weeks that start on Monday.*the grain "day"/],
    ['days(rolling: "PT36H")', /whole number of days/],
    ['days(grain: MONTH, rolling: "P30D")', /whole number of months, written in months or years/],
    ['days(rolling: "7 days")', /`rolling`: "7 days" is not a duration/],
    ['exact(rolling: "P1D")', /`rolling` needs buckets of time. Set a `grain`/],
    ["days(groupBy: [], cumulative: true)", /`cumulative` needs the time/],
    ['days(rolling: "P7D", cumulative: true)', /exclude each other/],
    ['days(fill: true, where: { _not: { at: { gt: "2025-01-01" } } })', /unbroken span/],
    ['days(where: { _or: [{ at: { gt: "2025-01-01" } }, { n: { gt: 1 } }] })', /dimension `at` and the measure `n`/],
    ["days(groupBy: [], perGroup: { by: [AT] })", /`perGroup.by` names `at`, which `groupBy` drops/],
    ["days(perGroup: { by: [AT], first: 0 })", /`perGroup.first` is 0/],
    ["days(orderBy: [{ _change: {} }])", /exactly one column/],
    ['days(groupBy: [], during: { from: "2025-01-01" }, orderBy: [{ _change: { n: DESC } }])', /need a span/],
    ['days(last: "P7D", orderBy: [{ _change: { n: DESC } }])', /Leave `at` out of `groupBy`/],
    ['recent(groupBy: [], last: "PT12H", orderBy: [{ _previous: { n: DESC } }])', /past the retention of recent/],
  ]) {
    expect(await service.failure(`{ ${field} { nodes { n } } }`), field).toMatchObject({
      code: "BAD_USER_INPUT",
      message: expect.stringMatching(message),
    });
  }
});

test("a `where` on a time warns just where its bound invites a wrong reading", async () => {
  const service = await start();
  for (const [view, args, condition, message] of [
    ["hours", "", 'gte: "2025-04-03T05:15Z"', /inside a stored UTC hour/],
    ["days", "groupBy: []", 'gte: "2025-04-03T00:00-04:00"', /inside a stored UTC day/],
    ["hours", "grain: DAY", 'eq: "2025-04-03"', /only a part of its day/],
    ["hours", "grain: DAY", 'lte: "2025-04-03"', /at the end of that stored hour/],
    ["exact", "grain: DAY", 'in: ["2025-04-03"]', /only a part of its day/],
    ["hours", `grain: DAY, ${NEW_YORK}`, 'gte: "2025-04-03"', /only a part of its day/],
    ["hours", `groupBy: [], ${NEW_YORK}`, 'gte: "2025-04-03"', /midnight in UTC and not in America\/New_York/],
    ["hours", "grain: DAY", 'gte: "2025-04-03", lt: "2025-04-04"'],
    ["hours", "grain: DAY", 'lte: "2025-04-03T23:59:59Z"'],
    ["hours", `grain: DAY, ${NEW_YORK}`, 'gte: "2025-04-03T00:00-04:00"'],
    ["days", "", 'eq: "2025-04-03", lte: "2025-04-03"'],
    ["exact", "", 'gt: "2025-04-03T05:15:01.5Z"'],
  ]) {
    const reading = service.reading();
    await service.data(`{ ${view}(${args} where: { _not: { at: { ${condition} } } }) { totalCount } }`, {}, reading);
    const warning = { code: "BOUND_INSIDE_BUCKET", message: expect.stringMatching(`${message?.source}.*\`during\``) };
    expect(reading.warned({}).extensions?.warnings, `${args} ${condition}`).toEqual(message && [warning]);
  }
});

describe("changed rows", () => {
  test.each([
    ["a window", 'hoursChanges(last: "P1D", removals: true, initial: true)'],
    ["the retention", "recentChanges(removals: true, initial: true)"],
  ])("tell of a row that the clock takes out of %s", async (_, field) => {
    let now = Date.parse("2025-06-02T00:30Z");
    const service = await startInProcess(stream, { clock: { ...systemClock, now: () => now } });
    await service.send(hourly("2025-06-01T00:00Z", 2));
    const next = await service.subscribe(`subscription { rows: ${field} { at _gone } }`);
    expect((await next()).rows).toHaveLength(2);
    now += HOUR;
    expect((await next()).rows).toEqual([{ at: "2025-06-01T00:00:00.000Z", _gone: true }]);
  });
});
