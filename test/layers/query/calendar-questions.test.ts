import { expect, test } from "vitest";
import { Question } from "../../../layers/query/question.js";
import { systemClock } from "../../../runtime/clock.js";
import { startInProcess } from "../../support/in-process.js";
import { contextFor } from "../../support/layers.js";
import { manualClock } from "../../support/manual-clock.js";

const x = { op: "sum", field: "x" };
const by = (grain, more) => ({ ...more, t: { field: "t", grain } });
const stream = {
  fields: { t: { type: "time" }, k: { type: "string" }, x: { type: "integer" }, tags: { type: "string", list: true } },
  views: {
    minutes: { dimensions: by("minute"), measures: { x } },
    days: {
      dimensions: by("day", { k: "k" }),
      measures: { x, mean: { op: "avg", field: "x" }, latest: { op: "last", field: "x", by: "t" } },
    },
    tagged: { dimensions: { tag: "tags" }, measures: { x } },
    devices: { dimensions: { k: "k" }, measures: { seen: { op: "max", field: "t" } } },
  },
};
const at = (t, x, k = "a") => ({ t, x, k, tags: ["one", "two"] });

async function started(events, clock = systemClock) {
  const service = await startInProcess(stream, { clock });
  await service.send(events);
  const rows = async (field, columns) =>
    (await service.data(`{ rows: ${field} { nodes { ${columns} } } }`)).rows.nodes.map((row) =>
      JSON.stringify(Object.values(row)).replace(/:00.000Z|[{}"]|x":/g, ""),
    );
  return { ...service, rows };
}

test("each of March's last days is set against 28 February, also where the shifted span ends before that", async () => {
  const { rows } = await started([at("2025-02-28T15:00Z", 7), at("2025-03-28T15:00Z", 1)]);
  const until30 = 'during: { from: "2025-03-01", to: "2025-03-30" }, shift: "P1M", orderBy: [{ t: ASC }]';
  expect(await rows(`minutes(${until30})`, "t x _previous { x }")).toEqual([
    "[2025-03-28T15:00,1,7]",
    "[2025-03-29T15:00,null,7]",
    "[2025-03-30T15:00,null,7]",
  ]);
  expect(
    await rows(`minutes(${until30}, groupBy: [])`.replace(", orderBy: [{ t: ASC }]", ""), "x _previous { x }"),
  ).toEqual(["[1,null]"]);
});

test("a shifted span is cut where the span itself cuts through a bucket", async () => {
  const { rows } = await started([at("2025-03-09T06:00Z", 1), at("2025-03-09T15:00Z", 7), at("2025-03-10T15:00Z", 2)]);
  const afternoon = 'during: { from: "2025-03-10T12:00Z", to: "2025-03-11T00:00Z" }, shift: "P1D", grain: DAY';
  expect(await rows(`minutes(${afternoon})`, "x _previous { x }")).toEqual(["[2,7]"]);
});

test("among rows whose first measure is null, the second decides the rank", async () => {
  const measures = { x, n: { op: "count" } };
  const service = await startInProcess({ ...stream, views: { keys: { dimensions: { k: "k" }, measures } } });
  await service.send([{ k: "a", x: 1 }, { k: "b" }, { k: "b" }, { k: "c" }, { k: "d", x: 2 }]);
  const { keys } = await service.data(
    '{ keys(orderBy: [{ x: DESC }, { n: DESC }], startAt: { k: "c" }) { nodes { _rank } } }',
  );
  expect(keys.nodes).toEqual([{ _rank: 4 }]);
});

test("both minutes that the clocks repeat are set against that of the day before", async () => {
  const { rows } = await started([at("2025-10-25T00:30Z", 7)]);
  const args =
    'during: { from: "2025-10-26", to: "2025-10-26" }, timeZone: "Europe/Prague", shift: "P1D", orderBy: [{ t: ASC }]';
  expect(await rows(`minutes(${args})`, "t _growth { x }")).toEqual(["[2025-10-26T00:30,-1]", "[2025-10-26T01:30,-1]"]);
});

test("a subscription moves with the clock: a device falls silent, and a day leaves the window", async () => {
  const clock = manualClock();
  const start = clock.now();
  const service = await started([], {
    ...systemClock,
    now: clock.now,
    after: (ms, work) => systemClock.after(Math.min(ms, 20), work),
  });
  await service.send([at(new Date(start).toISOString(), 1)]);
  const silent = await service.subscribe(
    'subscription { devices(where: { seen: { olderThan: "PT5M" } }) { nodes { k } } }',
  );
  const today = await service.subscribe("subscription { days(during: { last: 1, grain: DAY }) { totalCount } }");
  expect([await silent(), await today()]).toEqual([{ devices: { nodes: [] } }, { days: { totalCount: 1 } }]);

  clock.advance(302_000);
  expect(await silent()).toEqual({ devices: { nodes: [{ k: "a" }] } });
  clock.advance(86_400_000);
  expect(await today()).toEqual({ days: { totalCount: 0 } });
});

test("of several ages, the one that runs out first moves a subscription, when its bucket does", () => {
  const now = Date.parse("2025-03-10T10:30:20Z");
  const [minutes] = contextFor(stream).model.views;
  const movesAt = (condition) =>
    new Question(minutes, { where: [{ column: minutes.time, condition }] }, now).movesAt(now);
  expect(movesAt({ olderThan: 90_000 })).toBe(now + 11_000);
  expect(movesAt({ olderThan: 90_000, newerThan: 145_000 })).toBe(now + 6000);
  expect(movesAt({ gte: 0 })).toBeUndefined();
});

test("changed rows tell of a row that leaves the filter only if removals are asked for", async () => {
  const service = await started([at("2025-03-10", 5)]);
  const follow = (removals) =>
    service.subscribe(
      `subscription { rows: daysChanges(where: { x: { gt: 0 } }, initial: true, removals: ${removals}) { k _gone } }`,
    );
  const [all, present] = [await follow(true), await follow(false)];
  await Promise.all([all(), present()]);
  await service.send([at("2025-03-10", -5)]);
  expect(await all()).toEqual({ rows: [{ k: "a", _gone: true }] });
  await service.send([at("2025-03-10", 1, "b")]);
  expect(await present()).toEqual({ rows: [{ k: "b", _gone: false }] });
});

const MARCH = 'during: { from: "2025-03-01", to: "2025-03-31" }';

test.each([
  [`days(groupBy: [], ${MARCH})`, "_previous { x }", "UNEQUAL_PERIODS"],
  ['days(groupBy: [], during: { from: "2025-08-01", to: "2025-08-31" })', "_previous { x }"],
  [`days(groupBy: [], ${MARCH}, shift: "P1M")`, "_previous { x } _change { x } _growth { mean }"],
  [`days(groupBy: [], ${MARCH}, shift: "P1M")`, "_change { mean }", "NULL_AS_ZERO"],
  [`days(${MARCH}, shift: "P1M", orderBy: [{ _change: { mean: ASC } }])`, "k", "NULL_AS_ZERO"],
  [`days(${MARCH}, shift: "P1M", where: { t: { gte: "2025-03-01" } })`, "_previous { x }", "CUT_SHORT"],
  ['days(rolling: "P7D", where: { t: { gte: "2025-03-01" } })', "x", "CUT_SHORT"],
  ['days(rolling: "P7D", where: { t: { lt: "2025-04-01" }, k: { gte: "a" } })', "x"],
  ['days(groupBy: [], during: { from: "2025-03-01", to: "2025-04-15" })', "_previous { x }"],
  ["days(groupBy: [T], where: { x: { gt: 0 } })", "x"],
  ['days(rolling: "P7D")', "_share { x }", "SHARES_OVERLAP"],
  ["tagged", "_share { x }", "SHARES_OVERLAP"],
  ['days(last: "P7D")', "x", "EXTRA_BUCKET"],
  ['minutes(last: "P1M", grain: MONTH)', "x", "EXTRA_BUCKET"],
  ['minutes(last: "P7D")', "x"],
  ["days(groupBy: [T], where: { latest: { gt: 0 } })", "x", "TESTED_AFTER_ROLL_UP"],
  ["days(where: { latest: { gt: 0 } })", "x"],
  ['minutes(where: { t: { lte: "2025-04-01" } })', "x", "BOUND_INSIDE_BUCKET"],
  ['days(where: { t: { lte: "2025-04-01" } })', "x"],
])("%s with %s warns of %s", async (field, columns, code) => {
  const service = await started([at("2025-03-10", 5)]);
  const reading = service.reading();
  await service.data(`{ ${field} { nodes { ${columns} } } }`, undefined, reading);
  expect(reading.warned({}).extensions?.warnings.map((warning) => warning.code)).toEqual(code && [code]);
});

test.each([
  ["days(during: { last: 7 })", "either `from` and `to`, or `last` and `grain`"],
  ['days(during: { last: 7, grain: DAY, to: "2025-03-01" })', "either `from` and `to`, or `last` and `grain`"],
  ["days(during: { last: 20000, grain: YEAR })", "at most 10,000 years"],
  ['days(during: { from: "2025-03-02T00:00Z", to: "2025-03-01T00:00Z" })', "is after `during.to`"],
  ["days(fill: true, where: { t: { isNull: true } })", "needs an unbroken span"],
  ["days(during: { last: 0, grain: DAY })", "must be at least 1"],
  ["days(during: { last: 1, grain: HOUR })", "is stored by the UTC day"],
  ['days(groupBy: [], shift: "P1M")', "need a span"],
  [`days(${MARCH}, shift: "a month")`, "`shift`: "],
  ['days(startAt: { k: "a" })', "so it needs `t` too"],
  ['days(groupBy: [T], startAt: { k: "a" })', "which `groupBy` drops"],
  ['devices(where: { seen: { olderThan: "5m" } })', "`where.seen.olderThan`: "],
])("%s is refused", async (field, message) => {
  const service = await started([], { ...systemClock, now: () => Date.parse("2025-03-10T10:30Z") });
  expect(await service.failure(`{ ${field} { totalCount } }`)).toMatchObject({
    code: "BAD_USER_INPUT",
    message: expect.stringContaining(message),
  });
});
