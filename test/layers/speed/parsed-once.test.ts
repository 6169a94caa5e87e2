import { join } from "node:path";
import Database from "libsql";
import { expect, onTestFinished, test } from "vitest";
import { compile } from "../../../config/compile.js";
import { ingest } from "../../../layers/master/ingest.js";
import { readEntry } from "../../../layers/records/changes.js";
import { SqliteStore } from "../../../layers/store/sqlite/store.js";
import { systemClock } from "../../../runtime/clock.js";
import { contextFor, startPipeline } from "../../support/layers.js";
import { scratch } from "../../support/scratch.js";

const views = { total: { measures: { cents: { op: "sum", field: "cents" } } } };
const streamOf = (more = {}) => ({ id: "id", fields: { cents: { type: "integer" } }, views, ...more });
const compiled = (stream) => compile({ streams: { events: stream } }).streams[0];

/** A store in a file, and what a writer that begins at the origin would count. */
function open() {
  const file = join(scratch(), "test.db");
  const stream = compiled(streamOf());
  let store = new SqliteStore({ file, clock: systemClock });
  onTestFinished(() => store.close());
  return {
    sql: (text) => new Database(file).exec(text),
    send: (...events) =>
      ingest(
        store.master,
        stream,
        events.map((value) => ({ value })),
      ),
    erase: (id) => store.master.erase("events", [id]),
    async restart() {
      await store.close();
      store = new SqliteStore({ file, clock: systemClock });
    },
    async read(as = stream) {
      const feed = store.master.feed("events", (await store.master.origins("events"))[0]);
      const read = [];
      for (let page = await feed.next(3); page.events.length > 0; page = await feed.next(3)) {
        read.push(...page.events.map((stored) => [readEntry(as, stored).events[0].fields[0], Boolean(stored.reading)]));
      }
      return { cents: read.map(([cents]) => cents), handedOn: read.filter(([, handedOn]) => handedOn).length };
    },
  };
}

const order = (cents, id = `o${cents}`) => ({ id, cents });

test("a field function runs once until its event is visible, and again for a refresh", async () => {
  let calls = 0;
  const fields = { cents: { type: "integer", version: 1, from: (event) => (calls++, event.cents) } };
  const { pipeline, send, rows } = await startPipeline(contextFor(streamOf({ fields })));
  await send([1, 2, 3, 4, 5, 6].map((cents) => order(cents)));
  expect([await rows("total"), calls]).toEqual([[{ cents: 21 }], 6]);
  await pipeline.refresh(false);
  expect([await rows("total"), calls]).toEqual([[{ cents: 21 }], 12]);
});

test("a duplicate is not handed on, whether of a stored event or of one beside it", async () => {
  const { send, read } = open();
  await send(order(1), order(2), order(3));
  await send(order(4), order(100, "o1"), order(5));
  await send(order(6), order(200, "o6"), order(7), order(8));
  await send(order(9));
  expect(await read()).toEqual({ cents: [1, 2, 3, 4, 5, 6, 7, 8, 9], handedOn: 3 });
});

test("a write that fails leaves nothing for the events that get its places", async () => {
  const { send, sql, read } = open();
  sql("CREATE TRIGGER fault AFTER INSERT ON events WHEN new.id = 'bad' BEGIN SELECT raise(ABORT, 'injected'); END");
  await expect(send(order(100), order(200, "bad"))).rejects.toThrow("injected");
  await send(order(1), order(2));
  expect(await read()).toEqual({ cents: [1, 2], handedOn: 2 });
});

test("what another process adds or removes counts as the database has it", async () => {
  const { send, sql, read } = open();
  await send(order(1), order(100), order(2));
  sql(`INSERT INTO events (stream, lane, id, json) VALUES ('events', 0, 'o3', '{"cents":3}')`);
  sql("DELETE FROM events WHERE id = 'o100'");
  await send(order(4), order(5), order(6));
  expect(await read()).toEqual({ cents: [1, 2, 3, 4, 5, 6], handedOn: 3 });
});

test.each([
  ["a restart", ({ restart }) => restart()],
  ["an erasure", ({ erase }) => erase("another")],
  ["a reader that lost its page", ({ read }) => read()],
])("after %s the events come from the database", async (_, happen) => {
  const opened = open();
  await opened.send(order(1), order(2));
  await happen(opened);
  expect(await opened.read()).toEqual({ cents: [1, 2], handedOn: 0 });
});

test("a reader with other definitions reads the text for itself", async () => {
  const { send, read } = open();
  await send({ id: "a", cents: 1, tax: 7 });
  const other = compiled(streamOf({ fields: { cents: { type: "integer", from: "tax" } } }));
  expect(await read(other)).toEqual({ cents: [7], handedOn: 1 });
});

test("events that nobody takes give way to newer ones", async () => {
  const { send, read } = open();
  const padding = "x".repeat(400_000);
  for (let cents = 0; cents < 45; cents++) await send({ ...order(cents), padding });
  const { cents, handedOn } = await read();
  expect(cents).toEqual([...Array(45).keys()]);
  expect(handedOn).toBeGreaterThan(30);
  expect(handedOn).toBeLessThanOrEqual(40);
});

test.each([
  ["unpack changes a value", { unpack: (record) => ((record.sums.cents = 100), [record]) }],
  ["unpack removes one", { unpack: (record) => (delete record.sums.cents, [record]) }],
  ["the id function changes one", { id: (event) => ((event.sums.cents = 100), event.id) }],
])("where %s in place, real time counts what is stored", async (_, altering) => {
  const fields = { cents: { type: "integer", from: "sums.cents" } };
  const { send, rows } = await startPipeline(contextFor(streamOf({ fields, ...altering })));
  await send([{ id: "a", sums: { cents: 1 } }]);
  expect(await rows("total")).toEqual([{ cents: 1 }]);
});
