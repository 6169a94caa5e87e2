// Random views spread their rows wide, so that few changes meet a kept result. Here all events fall on a few keys, and
// questions that differ in one argument stand side by side, so that one which took another's result would show.
import { expect, test } from "vitest";
import { systemClock } from "../../../runtime/clock.js";
import { startInProcess } from "../../support/in-process.js";
import { eventsAfter } from "../../support/oracle-views.js";
import { answer } from "../../support/oracle.js";
import { asSelected, keyOfRow, operation } from "../../support/random-queries.js";
import { dice, seeds } from "../../support/random.js";
import { setThresholds } from "../../support/thresholds.js";

const DAY = 86_400_000;
const FIRST = Date.parse("2025-02-22");
const NOW = FIRST + 9 * DAY;
const iso = (time) => new Date(time).toISOString();

const measures = { cents: { op: "sum", field: "cents" }, most: { op: "max", field: "cents" } };
const sales = (mutable) => ({
  id: "id",
  mutable,
  fields: { shop: { type: "string" }, at: { type: "time" }, cents: { type: "integer" } },
  views: {
    view0: { dimensions: { shop: "shop", day: { field: "at", grain: "day" } }, measures },
    view1: { dimensions: { at: "at" }, measures },
  },
});

const during = (from, to) => ({ during: { from: `2025-${from}`, to: `2025-${to}` } });
const LATE = during("02-26", "03-03");
const changed = ["_previous", "_change"];

const STRETCHES = [
  { shop: { in: ["ab", "B", "c"] } },
  { shop: { startsWith: "a" } },
  { shop: { startsWith: "A", ignoreCase: true } },
  { _and: [{ shop: { gt: "B", lte: "c" } }, { shop: { gte: "ab", lt: "c" } }] },
];

/** They are put to the view by day, unless they name the other. */
const QUESTIONS = {
  filters: [
    ...STRETCHES.map((where) => ({ where, orderBy: [{ shop: "ASC" }, { day: "ASC" }] })),
    { where: { day: { olderThan: "P3D" } } },
    { where: { day: { newerThan: "PT71H" } } },
  ],
  leaders: [
    { perGroup: { by: ["shop"], first: 1 } },
    { perGroup: { by: ["shop"], first: 2 }, compared: ["_rank"] },
    { perGroup: { by: ["day"], first: 2 } },
    { perGroup: { by: ["shop"], first: 2 }, where: { cents: { lt: 5 } } },
    { perGroup: { by: ["shop"], first: 2 }, orderBy: [{ most: "ASC" }] },
    { ...LATE, groupBy: ["shop"], compared: changed, orderBy: [{ _change: { cents: "DESC" } }] },
  ],
  ranks: [
    { compared: ["_rank"] },
    { compared: ["_rank"], orderBy: [{ cents: "ASC" }] },
    { compared: ["_rank"], orderBy: [{ most: "DESC" }, { cents: "ASC" }] },
    { compared: ["_rank"], orderBy: [{ most: "DESC" }, { day: "ASC" }, { cents: "ASC" }] },
    { compared: ["_rank"], orderBy: [{ day: "ASC" }], where: { shop: { eq: "a" } } },
  ],
  series: [
    { cumulative: true },
    { cumulative: true, fill: true },
    { rolling: "P3D", ...LATE },
    { rolling: "P3D", ...LATE, fill: true },
    { fill: true, ...during("02-27", "02-27"), where: { shop: { in: ["a", "x", "y"] }, _not: { shop: { eq: "y" } } } },
    { of: "view1", cumulative: true },
  ],
  shifts: [
    { ...LATE, shift: "P3D", compared: changed, rolling: "P2D" },
    { ...LATE, shift: "P3D", compared: changed, grain: "WEEK" },
    { ...during("03-27", "03-31"), shift: "P1M", compared: changed, cumulative: true },
    { ...during("03-29", "04-01"), shift: "P1M", compared: changed },
    { during: { from: "2025-02-26" }, shift: "P3D", compared: changed, groupBy: ["shop"] },
    { of: "view1", ...LATE, shift: "P3D", compared: changed },
  ],
};

const cases = Object.keys(QUESTIONS).flatMap((kind) => seeds(3).map((seed) => [kind, seed]));

test.each(cases)("%s stay the oracle's through many small changes (seed %i)", async (kind, seed) => {
  setThresholds({ spareLeaders: seed % 2, overlayLeaders: 2, leafRows: 4, historyRows: 0, rowsPerStep: 10 });
  const roll = dice(seed);
  const stream = sales(seed % 3 > 0);
  const service = await startInProcess(stream, { clock: { ...systemClock, now: () => NOW }, pageLength: 300 });
  const { views, streams } = service.context.model;
  const log = [];

  async function check({ of = "view0", ...asked }) {
    const view = views.find(({ name }) => name === of);
    const query = { where: {}, compared: [], ...asked };
    const all = answer(stream, view.name, eventsAfter(stream, log), { ...query, now: NOW });
    const expected = asSelected(view, query, all);
    async function ask(page) {
      const selection = "nodes { COLUMNS } totalCount pageInfo { endCursor }";
      return (await service.data(...operation("query", view, view.name, selection, { ...query, ...page }))).result;
    }
    const first = roll.pick([1, 2, 5, 1000]);
    const { nodes, totalCount, pageInfo } = await ask({ first });
    const rest = pageInfo.endCursor && roll.chance(0.5) && (await ask({ first: 1000, after: pageInfo.endCursor }));
    const message = JSON.stringify({ query, first });
    expect([nodes, totalCount], message).toEqual([expected.slice(0, first), expected.length]);
    if (rest) expect(rest.nodes, message).toEqual(expected.slice(first));

    if (view !== views[0] || roll.chance(0.5)) return;
    const startAt = keyOfRow(view, query, { shop: roll.pick(["a", "B"]), day: iso(FIRST + roll.below(9) * DAY) });
    const start = all.findIndex((row) => Object.entries(startAt).every(([name, value]) => row[name] === value));
    expect((await ask({ first: 3, startAt })).nodes, JSON.stringify({ query, startAt })).toEqual(
      start < 0 ? [] : expected.slice(start, start + 3),
    );
  }

  for (let step = 0; step < 14; step++) {
    if (stream.mutable && step > 0) {
      const deleted = roll.times(2, () => String(roll.below(30)));
      log.push(...deleted.map((id) => ({ deleted: id })));
      await service.pipeline.delete(streams[0], deleted, true);
    }
    const events = roll.times(step % 6 === 0 ? 30 : 1 + roll.below(3), (n) => ({
      id: String(stream.mutable ? roll.below(30) : log.length + n),
      shop: roll.pick(["a", "a", "ab", "B", "B", "c", null]),
      at: roll.chance(0.1) ? null : iso(FIRST + roll.below(9) * DAY),
      cents: roll.chance(0.15) ? null : roll.below(12) - 4,
    }));
    log.push(...events.map((event) => ({ event })));
    await service.send(events);
    if (step === 0 || step === 9) await service.pipeline.refresh(false);
    for (const query of QUESTIONS[kind]) await check(query);
  }
});
