import { describe, expect, test } from "vitest";
import { systemClock } from "../../../runtime/clock.js";
import { startInProcess } from "../../support/in-process.js";
import { manualClock } from "../../support/manual-clock.js";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

const by = (grain, more) => ({ dimensions: { at: { field: "at", grain } }, measures: { n: { op: "count" } }, ...more });
const stream = {
  id: "id",
  fields: { at: { type: "time" }, tags: { type: "string", list: true }, cents: { type: "integer" } },
  views: {
    exact: by(undefined),
    minutes: by("minute"),
    hours: by("hour"),
    days: by("day"),
    weeks: by("week"),
    recent: by("hour", { retention: "P1D" }),
    tagged: {
      dimensions: { tag: "tags", at: { field: "at", grain: "hour" } },
      measures: { n: { op: "count" }, revenue: { op: "sum", field: "cents" } },
    },
  },
};

let lastId = 0;
const eventAt = (time, more) => ({ id: ++lastId, at: new Date(time).toISOString(), ...more });
const every = (step, from, count) => Array.from({ length: count }, (_, n) => eventAt(Date.parse(from) + n * step));
const pairs = ({ nodes }) => nodes.map(({ at, n }) => [at?.slice(0, 16), n]);
const series = (view, args = "") => `{ series: ${view}(${args} orderBy: [{ at: ASC }], first: 99) { nodes { at n } } }`;

/** A service whose clock shows what the test sets, and whose timers run as usual. */
async function serviceAt(time) {
  const clock = { ...systemClock, now: () => clock.time, time: Date.parse(time) };
  const service = await startInProcess(stream, { clock });
  return { ...service, clock, series: async (...args) => pairs((await service.data(series(...args))).series) };
}

describe("grains and zones", () => {
  // prettier-ignore
  test.each([
    ["a day of 23 hours", "Europe/Prague", "DAY", every(HOUR, "2025-03-29T22:00Z", 25),
      [["2025-03-28T23:00", 1], ["2025-03-29T23:00", 23], ["2025-03-30T22:00", 1]]],
    ["a day of 25 hours, whose midnight comes twice", "America/Havana", "DAY", every(HOUR, "2024-11-03T04:00Z", 26),
      [["2024-11-03T04:00", 25], ["2024-11-04T05:00", 1]]],
    ["an hour that comes twice", "Europe/Prague", "HOUR", every(30 * MINUTE, "2025-10-26T00:00Z", 4),
      [["2025-10-26T00:00", 2], ["2025-10-26T01:00", 2]]],
    ["half an hour that comes twice", "Australia/Lord_Howe", "HOUR", every(30 * MINUTE, "2025-04-05T14:00Z", 5),
      [["2025-04-05T14:00", 2], ["2025-04-05T15:00", 1], ["2025-04-05T15:30", 2]]],
    ["clocks that go back over midnight", "America/St_Johns", "DAY", every(30 * MINUTE, "2006-10-29T02:00Z", 4),
      [["2006-10-28T02:30", 1], ["2006-10-29T02:30", 3]]],
    ["an ISO week over New Year", "Asia/Kolkata", "WEEK", every(DAY, "2024-12-28T18:30Z", 9),
      [["2024-12-22T18:30", 1], ["2024-12-29T18:30", 7], ["2025-01-05T18:30", 1]]],
    ["a leap February", "america/new_york", "MONTH", every(DAY, "2024-02-01T04:59Z", 31),
      [["2024-01-01T05:00", 1], ["2024-02-01T05:00", 29], ["2024-03-01T05:00", 1]]],
  ])("%s in %s", async (_, zone, grain, events, expected) => {
    const service = await serviceAt("2025-12-01");
    await service.send(events);
    expect(await service.series("minutes", `grain: ${grain}, timeZone: "${zone}"`)).toEqual(expected);
  });

  test("a zone that fits today is refused for rows from a time when it did not", async () => {
    const service = await serviceAt("2025-12-01");
    await service.send([eventAt("1980-06-01T16:10Z")]); // Singapore was 7:30 ahead until 1982.
    const failure = await service.failure(series("hours", 'grain: DAY, timeZone: "Asia/Singapore"'));
    expect(failure.message).toMatch(/stored by the UTC hour.*Asia\/Singapore.*"minute"/);
  });
});

test("what cannot be answered is refused, with the cause and the way out, even before any event", async () => {
  const { failure } = await serviceAt("2025-12-01");
  for (const [field, message] of [
    ['hours(grain: DAY, timeZone: "Asia/Kolkata")', /stored by the UTC hour.*days of Asia\/Kolkata.*grain "minute"/],
    ['days(timeZone: "Europe/London")', /stored by the UTC day.*grain "hour"/],
    ['hours(timeZone: "Prague")', /"Prague", which is no IANA time zone/],
    ["hours(grain: MINUTE)", /stored by the hour.*Ask for HOUR, DAY, WEEK, MONTH, QUARTER, YEAR/],
    ["weeks(grain: MONTH)", /stored by the week.*Ask for WEEK,/],
    ['hours(last: "6 hours")', /`last`: "6 hours" is not a duration.*"PT6H"/],
    ['hours(last: "-PT1H")', /not a duration above zero/],
    ["tagged(groupBy: [AT])", /drops `tag`, which comes from a list.*eq/],
    ['tagged(groupBy: [], where: { tag: { in: ["a", "b"] } })', /drops `tag`/],
    ["tagged(groupBy: [TAG], grain: DAY)", /`grain` regroups `at`, which `groupBy` drops/],
    ["tagged(groupBy: [TAG], orderBy: [{ at: ASC }])", /`orderBy` names `at`, which `groupBy` drops/],
    ["tagged(groupBy: [TAG], fill: true)", /`fill` needs buckets of time/],
    ["exact(fill: true)", /set a `grain`/],
    ['hours(fill: true, where: { at: { ne: "2025-01-01" } })', /`fill` needs an unbroken span/],
    ['minutes(fill: true, last: "P1Y")', /over 100,000 rows.*coarser `grain`/],
  ]) {
    expect(await failure(`{ ${field} { totalCount } }`), field).toMatchObject({
      code: "BAD_USER_INPUT",
      message: expect.stringMatching(message),
    });
  }
});

test("a cursor is good only for the grouping that gave it", async () => {
  const service = await serviceAt("2025-12-01");
  await service.send(every(HOUR, "2025-01-01T00:00Z", 50));
  const { endCursor } = (await service.data("{ hours(grain: DAY) { pageInfo { endCursor } } }")).hours.pageInfo;
  expect(await service.failure(series("hours", `after: "${endCursor}"`))).toMatchObject({ code: "BAD_CURSOR" });
  const other = `{ hours(grain: WEEK, after: "${endCursor}") { totalCount } }`;
  expect(await service.failure(other)).toMatchObject({ code: "BAD_CURSOR" });
});

test("`where` tests dimensions before a roll-up, and measures after it", async () => {
  const service = await serviceAt("2025-12-01");
  const hours = ["2025-01-01T01:00Z", "2025-01-01T02:00Z", "2025-01-01T03:00Z"];
  await service.send(hours.map((hour, n) => eventAt(hour, { tags: n < 2 ? ["a", "b"] : ["a"] })));
  const where = `{ at: { gte: "${hours[1]}" }, n: { gte: 2 } }`;
  const { tagged } = await service.data(`{ tagged(groupBy: [TAG], where: ${where}) { nodes { tag at n } } }`);
  expect(tagged.nodes).toEqual([{ tag: "a", at: null, n: 2 }]);
});

test("a chart gets every bucket of its window, also for a series without events, and a late event lands in its own", async () => {
  const service = await serviceAt("2025-01-01T12:30Z");
  const args = 'where: { tag: { eq: "a" } }, last: "PT2H", fill: true, orderBy: [{ at: ASC }]';
  const chart = async () =>
    (await service.data(`{ tagged(${args}) { nodes { at n revenue } } }`)).tagged.nodes.map(Object.values);
  const rows = (...cells) => cells.map((each, n) => [`2025-01-01T1${n}:00:00.000Z`, ...each]);
  expect(await chart()).toEqual(rows([0, null], [0, null], [0, null]));
  await service.send([eventAt("2025-01-01T12:10Z", { tags: ["a"], cents: 5 })]);
  await service.pipeline.refresh(false);
  await service.send([eventAt("2025-01-01T10:05Z", { tags: ["a"], cents: 7 })]);
  expect(await chart()).toEqual(rows([1, 7], [0, null], [1, 5]));
});

test("a live window moves with the clock, though no event arrives", async () => {
  const clock = manualClock(); // It starts at 22:13:20.
  const { send, subscribe } = await startInProcess(stream, { clock });
  await send([-2, -1, 0, 2].map((minutes) => eventAt(clock.now() + minutes * MINUTE)));
  const next = await subscribe('subscription { minutes(groupBy: [], last: "PT1M30S") { nodes { n } } }');
  const nextAfter = async (milliseconds) => {
    const message = next();
    await new Promise(setImmediate); // Lets the subscription set its timer.
    clock.advance(milliseconds);
    return (await message).minutes.nodes[0].n;
  };
  expect(await nextAfter(0)).toBe(3);
  expect(await nextAfter(10_000)).toBe(2); // 22:11 has left.
  expect(await nextAfter(MINUTE)).toBe(1);
  expect(await nextAfter(30_000)).toBe(2); // 22:15 has come.
});

test("a live roll-up scans the batch view once, however many events follow", async () => {
  const service = await serviceAt("2025-12-01");
  await service.send(every(HOUR, "2025-01-01T00:00Z", 48));
  await service.pipeline.refresh(false);
  const hours = service.context.model.views.find(({ name }) => name === "hours");
  const { batch } = await service.pipeline.serving.snapshot.overlay(hours);
  const pages = batch.pages.bind(batch);
  let scans = 0;
  batch.pages = (...args) => (scans++, pages(...args));
  for (const n of [25, 26, 27]) {
    await service.send([eventAt("2025-01-02T10:00Z")]);
    expect((await service.series("hours", "grain: DAY")).at(-1)).toEqual(["2025-01-02T00:00", n]);
  }
  expect(scans).toBe(1);
});

describe("a retention", () => {
  const NOW = "2025-01-10T12:30Z";
  const total = async (service) => (await service.data("{ recent(groupBy: []) { nodes { n } } }")).recent.nodes[0].n;

  test("hides old rows at once, and a refresh drops them without changing the answer", async () => {
    const service = await serviceAt(NOW);
    await service.send([...every(HOUR, "2025-01-07T13:00Z", 72), { id: "timeless" }]);
    const before = await service.series("recent");
    expect([before[0], before.length]).toEqual([["2025-01-09T12:00", 1], 25]);

    const { views } = await service.pipeline.refresh(false);
    expect([views.recent.rows, views.hours.rows]).toEqual([26, 73]); // One more hour is kept, for slower clocks.
    await service.send([eventAt("2025-01-08T00:00Z")]);
    expect(await service.series("recent")).toEqual(before);
    const verdicts = await service.pipeline.verify(service.pipeline.serving.snapshot);
    expect(verdicts.filter(({ differences }) => differences > 0)).toEqual([]);

    service.clock.time += 5 * HOUR;
    expect(await total(service)).toBe(20);
  });

  test("takes rows out of a roll-up as the clock moves, and the changes tell of it", async () => {
    const clock = manualClock();
    const { send, subscribe } = await startInProcess(stream, { clock });
    await send([eventAt(clock.now() - DAY), eventAt(clock.now())]);
    const next = await subscribe("subscription { recentChanges(groupBy: [], initial: true) { n } }");
    expect(await next()).toEqual({ recentChanges: [{ n: 2 }] });
    const message = next();
    await new Promise(setImmediate);
    clock.advance(HOUR);
    expect(await message).toEqual({ recentChanges: [{ n: 1 }] });
  });

  test("is loud when a refresh with a wrong clock has dropped rows that are still due", async () => {
    const service = await serviceAt(NOW);
    await service.send(every(HOUR, "2025-01-10T00:00Z", 10));
    service.clock.time += 30 * DAY;
    await service.pipeline.refresh(false);
    service.clock.time -= 30 * DAY;
    expect(await service.failure(series("recent"))).toMatchObject({ code: "VIEW_INCOMPLETE" });
    await service.pipeline.refresh(false);
    expect(await total(service)).toBe(10);
  });
});
