import { expect, test } from "vitest";
import { compile } from "../../../config/compile.js";
import { Budget } from "../../../layers/budget/budget.js";
import { DEFAULT_LIMITS } from "../../../model/definitions/limits.js";
import { Reading } from "../../../resolvers/reading.js";
import { startInProcess } from "../../support/in-process.js";
import { answer } from "../../support/oracle.js";
import { dice, SEED } from "../../support/random.js";

const stream = {
  id: "id",
  mutable: true,
  fields: { tag: { type: "string" }, at: { type: "time" }, cents: { type: "integer" } },
  views: {
    tags: {
      dimensions: { tag: "tag", day: { field: "at", grain: "day" } },
      measures: { n: { op: "count" }, cents: { op: "sum", field: "cents" } },
    },
  },
};

const DAYS = ["2025-03-01T00:00:00.000Z", "2025-03-02T00:00:00.000Z"];
const SECOND_DAY = 'groupBy: [TAG], during: { from: "2025-03-02", to: "2025-03-02" }';
const RISING = `${SECOND_DAY}, orderBy: [{ _change: { cents: DESC } }]`;

/** Two records for each tag: the even one is of the first day, and the odd one of the second. */
const record = (id, cents) => ({ id, tag: `t${Math.floor(id / 2)}`, at: DAYS[id % 2], cents });

const readingWith = ({ pipeline }, limits) =>
  new Reading(pipeline, undefined, new Budget({ ...DEFAULT_LIMITS, ...limits }));

test(`what is rising stays exact on every page while its leaders fall, go and are overtaken (seed ${SEED})`, async () => {
  const roll = dice(SEED);
  const service = await startInProcess(stream);
  const records = new Map();
  async function send(changed) {
    for (const each of changed) records.set(each.id, each);
    await service.send(changed);
  }
  const expected = () =>
    answer(stream, "tags", [...records.values()], {
      groupBy: ["tag"],
      during: { from: "2025-03-02", to: "2025-03-02" },
      where: { cents: { gt: 5 } },
      orderBy: [{ _change: { cents: "DESC" } }],
      compared: ["_change"],
    }).map(({ tag, _change }) => ({ tag, _change }));
  const query = `query ($first: Int, $after: String) {
    tags(${RISING}, where: { cents: { gt: 5 } }, first: $first, after: $after) {
      nodes { tag _change { n cents } } pageInfo { endCursor }
    }
  }`;

  await send(roll.times(800, (id) => record(id, roll.below(100))));
  const idsOf = (rows, day) => rows.map(({ tag }) => 2 * Number(tag.slice(1)) + day);
  const moves = [
    (rows) => idsOf(rows.slice(0, 5), 1).map((id) => record(id, 0)),
    (rows) => idsOf(rows.slice(0, 5), 0).map((id) => record(id, 500)),
    (rows) => idsOf(rows.slice(0, 5), 1).map((id) => ({ ...record(id, 1), at: DAYS[0] })),
    (rows) => idsOf(rows.slice(-5), 0).map((id) => record(id, -500)),
    (rows) => idsOf(rows.slice(0, 150), 0).map((id) => record(id, 200 + roll.below(9))),
    (rows) => idsOf(rows.slice(-300), 1).map((id) => record(id, 1000 + roll.below(9))),
    () => roll.times(30, () => record(roll.below(800), roll.below(1200))),
  ];
  let rows = expected();
  for (const move of moves) {
    await service.data(query, { first: 10 });
    await send(move(rows));
    rows = expected();
    const listed = [];
    let after;
    for (const first of [10, 60, 60, 60]) {
      const { nodes, pageInfo } = (await service.data(query, { first, after })).tags;
      listed.push(...nodes);
      after = pageInfo.endCursor;
    }
    expect(listed).toEqual(rows.slice(0, 190));
  }
});

test("after its first answer, what is rising reads only the rows that have changed", async () => {
  const service = await startInProcess(stream);
  await service.send(Array.from({ length: 1000 }, (_, id) => record(id, id)));
  const query = `{ tags(${RISING}, first: 1) { nodes { tag _change { cents } } } }`;
  await service.data(query);
  await service.send([record(14, -50)]);
  const { tags } = await service.data(query, {}, readingWith(service, { requestRows: 20 }));
  expect(tags.nodes).toEqual([{ tag: "t7", _change: { cents: 65 } }]);
});

test("each step is charged to the request, beyond the roll-up that it starts from", async () => {
  const service = await startInProcess(stream);
  await service.send(Array.from({ length: 400 }, (_, id) => record(id, id)));
  for (const [plain, more, selection] of [
    [SECOND_DAY, "orderBy: [{ _change: { n: ASC } }]", "n"],
    [`${SECOND_DAY}, where: { tag: { ne: "" } }`, "", "_previous { n }"],
    ["groupBy: [TAG]", "", "_share { n }"],
    ["groupBy: [TAG]", "perGroup: { by: [TAG] }", "n"],
    ["grain: WEEK", "cumulative: true", "n"],
    ["grain: MONTH", 'rolling: "P2M"', "n"],
  ]) {
    const ask = (args, fields) =>
      service.failure(`{ tags(${args}) { nodes { ${fields} } } }`, {}, readingWith(service, { requestRows: 100 }));
    await service.data(`{ tags(${plain}) { nodes { n } } }`);
    expect(await ask(plain, "n")).toBeUndefined();
    expect((await ask(`${plain} ${more}`, selection))?.message, more + selection).toContain("requestRows");
  }
});

test("a change of decimals is exact, and one of integers beyond 2^53 is an error", async () => {
  const measures = { paid: { op: "sum", field: "paid" }, big: { op: "sum", field: "big" } };
  const service = await startInProcess({
    fields: { at: { type: "time" }, paid: { type: "decimal", scale: 2 }, big: { type: "integer" } },
    views: { sums: { dimensions: { at: "at" }, measures } },
  });
  const big = Number.MAX_SAFE_INTEGER;
  await service.send(
    DAYS.flatMap((at, day) => [
      { at, paid: [0.1, 0.3][day], big },
      { at, big: 2 + day },
    ]),
  );
  const changeOf = (name) => `{ sums(${SECOND_DAY.replace("TAG", "")}) { nodes { _change { ${name} } } } }`;
  expect((await service.data(changeOf("paid"))).sums.nodes).toEqual([{ _change: { paid: 0.2 } }]);
  expect(await service.failure(changeOf("big"))).toMatchObject({ code: "NUMBER_TOO_LARGE" });
});

test("a share is given although all rows together have too many distinct values", async () => {
  const measures = { n: { op: "count" }, users: { op: "distinct", field: "user" } };
  const visits = {
    fields: { tag: { type: "string" }, user: { type: "integer" } },
    views: { tags: { dimensions: { tag: "tag" }, measures } },
  };
  const model = compile({ streams: { events: visits }, limits: { distinctValues: 3 } });
  const service = await startInProcess(visits, { model });
  const shares = async () => (await service.data("{ tags { nodes { users _share { n } } } }")).tags.nodes;
  const expected = [
    { users: 3, _share: { n: 0.75 } },
    { users: 1, _share: { n: 0.25 } },
  ];
  await service.send(["a", "a", "a", "b"].map((tag, user) => ({ tag, user })));
  expect(await shares()).toEqual(expected);
  await service.pipeline.refresh(false);
  expect(await shares()).toEqual(expected);
  expect(await service.failure("{ tags(groupBy: []) { nodes { users } } }")).toMatchObject({ code: "VIEW_TOO_LARGE" });
});

test.each(["2025", "20250302"])("a span from %s is refused with the way to write a date", async (from) => {
  const service = await startInProcess(stream);
  const failure = await service.failure(`{ tags(during: { from: "${from}" }) { totalCount } }`);
  expect(failure.message).toBe(`\`during.from\`: "${from}" is not a whole date; write it like 2025-04-03.`);
});
