import { expect, test } from "vitest";
import { systemClock } from "../../../runtime/clock.js";
import { BASKET_FIELDS, hasTime, randomBasket, randomView } from "../../support/baskets.js";
import { startInProcess } from "../../support/in-process.js";
import { answer } from "../../support/oracle.js";
import { GRAINS, randomCondition, valuesAround } from "../../support/orders.js";
import { dice, seeds } from "../../support/random.js";

/** Moments at which a zone's clocks change, and the stored grains that can answer for it. */
const CHANGES = [
  ["Europe/Prague", "2025-03-30T01:00Z", "hour"],
  ["America/New_York", "2024-11-03T06:00Z", "hour"],
  ["America/Havana", "2024-11-03T05:00Z", "hour"], // Midnight comes twice.
  ["America/Sao_Paulo", "2018-11-04T03:00Z", "hour"], // Midnight never comes.
  ["Pacific/Apia", "2011-12-30T10:00Z", "hour"], // A whole day is skipped.
  ["Australia/Lord_Howe", "2025-04-05T15:00Z", "minute"], // By half an hour.
  ["Asia/Kathmandu", "1970-01-01T00:00Z", "minute"],
];

/** For each grain, a span of a few dozen buckets at most. */
const SPANS = {
  second: "PT20S",
  minute: "PT25M30S",
  hour: "PT30H",
  day: "P9D",
  week: "P40D",
  month: "P70D",
  year: "P70D",
};

const fineness = (grain) => GRAINS.indexOf(grain);

/** Any query that the view can answer. */
function randomQuery(roll, view, { values, zone, finestNeeded }) {
  const { dimensions, time } = view;
  const condition = ({ name, type }) => [name, randomCondition(roll, type, values)];
  const where = Object.fromEntries(roll.times(roll.pick([0, 0, 1, 2]), () => condition(roll.pick(view.columns))));
  const kept =
    dimensions.length === 0 || roll.chance(0.3)
      ? dimensions
      : dimensions.filter((each) => roll.chance(each === time ? 0.8 : 0.4));
  for (const { name, type, field } of dimensions.filter((each) => !kept.includes(each))) {
    const pin = values[type](roll);
    if (field.list) where[name] = roll.pick([{ eq: pin }, { in: [pin, pin] }]);
  }
  const query = {
    where,
    groupBy: kept === dimensions ? undefined : kept.map(({ name }) => name),
    orderBy: roll.times(roll.pick([0, 0, 1, 2]), () => ({
      [roll.pick([...kept, ...view.measures]).name]: roll.pick(["ASC", "DESC"]),
    })),
    last: time && roll.chance(0.3) ? roll.pick(Object.values(SPANS)) : undefined,
  };
  if (!kept.includes(time)) return query;

  const grain = time.grain === "week" ? "week" : roll.pick(GRAINS.slice(Math.max(0, fineness(time.grain))));
  const fits = grain !== "week" || fineness(time.grain) <= fineness("week");
  if (fits && roll.chance(0.7)) query.grain = grain.toUpperCase();
  if (fineness(time.grain) <= fineness(finestNeeded) && roll.chance(0.7)) query.timeZone = zone;
  const shown = query.grain ? grain : time.grain;
  if (shown && roll.chance(0.4)) {
    const bounds = roll.times(roll.below(3), () => [roll.pick(["gt", "gte", "lt", "lte"]), values.time(roll)]);
    where[time.name] = Object.fromEntries(bounds);
    query.fill = true;
    if (fineness(shown) < fineness("week") || query.last) query.last = SPANS[shown];
  }
  return query;
}

/** The operation's text, with a variable for each argument that the query has. */
function operation(kind, view, field, selection, query) {
  const type = view.name.replace("v", "V");
  const types = {
    ...{ where: `${type}Where`, orderBy: `[${type}Order!]`, groupBy: `[${type}Dimension!]`, layer: "Layer" },
    ...{ grain: "Grain", timeZone: "String", last: "String", fill: "Boolean" },
    ...{ first: "Int", after: "String", initial: "Boolean" },
  };
  const names = Object.keys(query).filter((name) => query[name] !== undefined);
  const list = (make) => names.map(make).join(", ");
  const columns = view.columns.map(({ name }) => name).join(" ");
  return [
    `${kind} (${list((name) => `$${name}: ${types[name]}`)}) {
      result: ${field}(${list((name) => `${name}: $${name}`)}) { ${selection.replace("COLUMNS", columns)} }
    }`,
    { ...query, groupBy: query.groupBy?.map((name) => name.toUpperCase()) },
  ];
}

async function expectPages(service, reading, view, query, expected, first) {
  const selection = "nodes { COLUMNS } totalCount pageInfo { hasNextPage endCursor }";
  for (let start = 0, after; start < Math.min(2 * first, expected.length || 1); start += first) {
    const request = operation("query", view, view.name, selection, { ...query, first, after });
    const { result } = await service.data(...request, reading);
    expect(result, JSON.stringify({ view: view.name, query, start })).toMatchObject({
      nodes: expected.slice(start, start + first),
      totalCount: expected.length,
      pageInfo: { hasNextPage: start + first < expected.length },
    });
    after = result.pageInfo.endCursor;
  }
}

async function randomWorld(seed) {
  const roll = dice(seed);
  const [zone, change, finestNeeded] = CHANGES[seed % CHANGES.length];
  const world = { roll, zone, finestNeeded, values: valuesAround(Date.parse(change)), now: Date.parse(change) };
  const view = () => {
    const made = randomView(roll, world.values);
    return hasTime(made) && roll.chance(0.35)
      ? { ...made, retention: roll.pick(["PT2M", "PT3H", "P2D", "P30D"]) }
      : made;
  };
  const stream = {
    id: "id",
    fields: BASKET_FIELDS,
    views: Object.fromEntries(roll.times(6, (n) => [`view${n}`, view()])),
  };
  return Object.assign(world, {
    stream,
    events: roll.times(150, (id) => randomBasket(roll, id, world.values)),
    service: await startInProcess(stream, { clock: { ...systemClock, now: () => world.now } }),
  });
}

test.each(seeds(CHANGES.length))(
  "random roll-ups, zones, windows and retentions match the oracle (seed %i)",
  async (seed) => {
    const world = await randomWorld(seed);
    const { roll, stream, events, service } = world;
    const { views } = service.context.model;
    // The same queries come again at each stage, so that those kept from the stage before are brought up to date.
    const queries = views.flatMap((view) => roll.times(3, () => [view, randomQuery(roll, view, world)]));
    const check = async ({ reading, now, cut, end }) => {
      const covered = { MERGED: events.slice(0, end), BATCH: events.slice(0, cut), REALTIME: events.slice(cut, end) };
      for (const [view, query] of queries) {
        const layer = roll.pick(["MERGED", "MERGED", "MERGED", "BATCH", "REALTIME"]);
        const expected = answer(stream, view.name, covered[layer], { ...query, now });
        await expectPages(service, reading, view, { ...query, layer }, expected, roll.pick([3, 20, 1000]));
      }
    };

    const cut = roll.below(100);
    await service.send(events.slice(0, cut));
    await service.pipeline.refresh(false);
    const stages = [];
    for (const end of [110, 130, 150]) {
      await service.send(events.slice(0, end));
      world.now += roll.pick([0, 0, 0, 700, 45_000, 7_000_000]);
      stages.push({ reading: service.reading(), now: world.now, cut, end });
    }
    // A request may still hold an older snapshot when a newer one has been worked out.
    for (const stage of roll.chance(0.5) ? stages : [stages[0], stages[2], stages[1]]) await check(stage);

    const differences = async () =>
      (await service.pipeline.verify(service.pipeline.serving.snapshot)).map((verdict) => verdict.differences);
    expect(await differences()).toEqual(views.map(() => 0));
    await service.pipeline.refresh(false);
    await check({ reading: service.reading(), now: world.now, cut: 150, end: 150 });
    expect(await differences()).toEqual(views.map(() => 0));
  },
);

test.each(seeds(4))("random subscriptions arrive at the oracle's answer, across a refresh (seed %i)", async (seed) => {
  const world = await randomWorld(seed + 500);
  const { roll, stream, events, service, now } = world;
  await service.send(events.slice(0, 50));

  const followers = [];
  for (const view of service.context.model.views) {
    const query = randomQuery(roll, view, world);
    const live = operation("subscription", view, view.name, "nodes { COLUMNS }", { ...query, first: 5 });
    const nextResult = await service.subscribe(...live);
    let nodes = (await nextResult()).result.nodes;
    followers.push(async (covered) => {
      const expected = answer(stream, view.name, covered, { ...query, now }).slice(0, 5);
      if (JSON.stringify(nodes) !== JSON.stringify(expected)) nodes = (await nextResult()).result.nodes;
      expect(nodes, JSON.stringify(query)).toEqual(expected);
    });

    const { groupBy, grain, timeZone } = query;
    const where = Object.fromEntries(Object.entries(query.where).filter(([name]) => name.startsWith("d")));
    const grouping = { where, groupBy, grain, timeZone };
    const changes = operation("subscription", view, `${view.name}Changes`, "COLUMNS", { ...grouping, initial: true });
    const nextChanges = await service.subscribe(...changes);
    const sent = new Map();
    const keyOf = (row) => JSON.stringify(view.dimensions.map(({ name }) => row[name]));
    followers.push(async (covered) => {
      const changed = answer(stream, view.name, covered, { ...grouping, now }).filter(
        (row) => JSON.stringify(row) !== sent.get(keyOf(row)),
      );
      if (changed.length === 0) return;
      const byKey = (rows) => new Map(rows.map((row) => [keyOf(row), row]));
      expect(byKey((await nextChanges()).result), JSON.stringify(grouping)).toEqual(byKey(changed));
      for (const row of changed) sent.set(keyOf(row), JSON.stringify(row));
    });
  }

  for (const end of [50, 80, 110, 150]) {
    await service.send(events.slice(0, end));
    if (end === 110) await service.pipeline.refresh(false);
    for (const follow of followers) await follow(events.slice(0, end));
  }
});
