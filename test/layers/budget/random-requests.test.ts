import { execute } from "graphql";
import { expect, onTestFinished, test } from "vitest";
import { Budget } from "../../../layers/budget/budget.js";
import { BatchView } from "../../../layers/serving/batch-view.js";
import { Fold } from "../../../model/events/fold.js";
import { Calendar } from "../../../model/time/calendar.js";
import { Caller } from "../../../resolvers/caller.js";
import { Reading } from "../../../resolvers/reading.js";
import { buildSchema } from "../../../server/graphql/build-schema.js";
import { Gate } from "../../../server/limits/gate.js";
import { contextFor, startPipeline } from "../../support/layers.js";
import { manualClock } from "../../support/manual-clock.js";
import { dice, seeds } from "../../support/random.js";

const HOUR = 3_600_000;
const MOST_FIELDS = 8;

const visits = {
  fields: { at: { type: "time" }, page: { type: "string" }, site: { type: "string" }, note: { type: "string" } },
  views: {
    visits: {
      dimensions: { page: "page", site: "site", hour: { field: "at", grain: "hour" } },
      measures: { n: { op: "count" }, notes: { op: "distinct", field: "note" } },
    },
  },
};

function viewField({ pick, chance, below, times }) {
  const keepsTime = chance(0.6);
  const kept = pick([[], ["SITE"], ["PAGE"], ["PAGE", "SITE"]]);
  const args = [
    `groupBy: [${[...kept, ...(keepsTime ? ["HOUR"] : [])]}]`,
    `last: "P${pick([1, 3, 20, 60])}D"`,
    `first: ${pick([1, 10, 100])}`,
    `where: { _or: [{ site: { ne: "${below(1e6)}" } }, { page: { contains: "7" } }] }`,
    chance(0.4) &&
      `orderBy: [${pick(keepsTime ? ["{ notes: ASC }"] : ["{ notes: ASC }", "{ _change: { n: DESC } }"])}]`,
    kept.length > 0 && chance(0.3) && `perGroup: { by: [${kept[0]}], first: 2 }`,
    keepsTime && `grain: ${pick(["HOUR", "DAY"])}, timeZone: "${pick(["UTC", "Europe/Prague"])}"`,
    keepsTime && kept[0] !== "PAGE" && chance(0.7) && "fill: true",
    keepsTime && pick([false, 'rolling: "P7D"', "cumulative: true"]),
  ];
  const pages = times(1 + below(4), (n) => `p${n}: page`);
  const compared = pick(keepsTime ? ["", "_share { n }"] : ["_share { n }", "_previous { notes }"]);
  return `visits(${args.filter(Boolean)}) { totalCount nodes { ${pages} n ${compared} } }`;
}

function eventsField({ pick, below, times }) {
  const fields = times(1 + below(10), (n) => `f${n}: ${pick(["raw", "note", "id"])}`);
  const byId = `eventsById(ids: ${JSON.stringify(times(below(100), (n) => String(n % 50)))}) { ${fields} }`;
  return pick([byId, `events(first: ${pick([10, 300])}) { nodes { ${fields} } }`]);
}

/** Counts the work where it is done, and not by what the budget is told. */
function watchWork() {
  const counts = { read: 0, folded: 0, buckets: 0 };
  const replace = (prototype, name, wrap) => {
    const original = prototype[name];
    prototype[name] = wrap(original);
    onTestFinished(() => void (prototype[name] = original));
  };
  const counting = (name) => (original) =>
    function (...args) {
      counts[name]++;
      return original.apply(this, args);
    };
  replace(Fold.prototype, "addRow", counting("folded"));
  replace(Calendar.prototype, "bucketAt", counting("buckets"));
  replace(BatchView.prototype, "pages", (original) => {
    return async function* (...args) {
      // A reader may stop in any page, so one counts when the next is asked for.
      for await (const page of original.apply(this, args)) {
        yield page;
        counts.read += page.length;
      }
    };
  });
  return counts;
}

test.each(seeds(2))(
  "no permitted request gets past its budget, or a wrong answer within it (seed %i)",
  async (seed) => {
    const random = dice(seed);
    const clock = manualClock();
    const context = contextFor({ id: "id", ...visits }, { clock });
    const { pipeline, send } = await startPipeline(context);
    const event = (id) => ({
      id,
      at: clock.now() - random.below(240) * HOUR,
      page: `/${random.below(150)}`,
      site: `s${random.below(3)}`,
      note: `${random.below(5)}`.repeat(id < 50 ? 2000 : 1),
    });
    await send(random.times(600, event));
    await pipeline.refresh(false);
    await send(random.times(100, (id) => event(600 + id)));

    const schema = buildSchema(context.model);
    const gate = new Gate(context, schema);
    const run = (document, budget) =>
      execute({ schema, document, contextValue: { reading: new Reading(pipeline, Caller.ADMIN, budget) } });
    // Brings the overlay up to date, which is nobody's own work.
    await run(gate.admit({ query: "{ visits { totalCount } }" }).document, Budget.unlimited());
    const counts = watchWork();
    const outcomes = new Set();

    for (let round = 0; round < 40; round++) {
      const field = (n) => `a${n}: ${(random.chance(0.75) ? viewField : eventsField)(random)}`;
      const query = `{ ${random.times(random.pick([1, 1, 2, MOST_FIELDS]), field).join(" ")} }`;
      const { document, errors: refusals } = gate.admit({ query });
      expect(refusals, query).toBeUndefined();
      const requestRows = random.pick([300, 2000, 20_000]);
      const requestBytes = random.pick([50_000, 500_000, 5_000_000]);
      const budget = new Budget({ ...context.model.limits, requestRows, requestBytes });
      Object.assign(counts, { read: 0, folded: 0, buckets: 0 });
      const result = await run(document, budget);
      const answer = JSON.stringify(result.data);

      expect(counts.read, query).toBeLessThanOrEqual(requestRows);
      // A total begins with a row of no events, and a field has up to three totals.
      expect(counts.folded, query).toBeLessThanOrEqual(requestRows + 3 * MOST_FIELDS);
      // A rolling row looks up its own bucket and the start of its span.
      expect(counts.buckets, query).toBeLessThanOrEqual(2 * requestRows);
      expect(answer.length, query).toBeLessThanOrEqual(requestBytes);
      budget.stop();
      for (const { message } of result.errors ?? []) {
        expect(message, query).toMatch(/the limit request(Rows|Bytes)/);
        outcomes.add(/request\w+/.exec(message)[0]);
      }
      if (result.errors) continue;
      outcomes.add("answered");
      expect(answer, query).toBe(JSON.stringify((await run(document, Budget.unlimited())).data));
    }
    expect([...outcomes].sort()).toEqual(["answered", "requestBytes", "requestRows"]);
  },
);
