import {
  closeSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { expect, test } from "vitest";
import { brackish, brackishServer } from "../support/cli.js";
import { scratch } from "../support/scratch.js";
import { startServer } from "../support/server.js";

const totals = { measures: { events: { op: "count" }, cents: { op: "sum", field: "cents" } } };
const stream = { id: "id", fields: { cents: { type: "integer" } } };
const configOf = (more) => ({
  streams: {
    sales: { ...stream, views: { sold: totals }, ...more },
    orders: { ...stream, mutable: true, views: { open: totals } },
  },
});
const SECRET = "a-secret-of-one-customer";
const sales = [
  { id: 1, cents: 1, note: SECRET },
  { id: "\ufeff1", cents: 10 },
];

async function filled(more) {
  const folder = scratch();
  const server = await startServer(configOf(more), folder);
  await server.ingest(sales, "sales");
  await server.ingest([...sales, { id: "\ufeff1", cents: 100 }], "orders");
  await server.data('mutation { deleteOrders(ids: ["1"]) { deleted } }');
  await server.refresh();
  return { ...server, folder, file: join(folder, "brackish.db") };
}

async function expectAll({ data, ingest }) {
  for (const name of ["sales", "orders"]) await ingest([], name);
  expect(await data("{ sold { nodes { events cents } } open { nodes { events cents } } }")).toEqual({
    sold: { nodes: [{ events: 2, cents: 11 }] },
    open: { nodes: [{ events: 1, cents: 100 }] },
  });
}

function filesWith(text, folder) {
  const isFile = (name) => statSync(join(folder, name), { throwIfNoEntry: false })?.isFile();
  return readdirSync(folder, { recursive: true }).filter(
    (name) => isFile(name) && readFileSync(join(folder, name)).includes(text),
  );
}

test("a lost or empty database beside an archive is refused, and recover makes it again", async () => {
  const { close, folder, file } = await filled();
  await close();
  for (const lose of [() => rmSync(file), () => writeFileSync(file, "")]) {
    lose();
    await expect(startServer(configOf(), folder)).rejects.toThrow(/missing or empty.*brackish recover/);
  }
  const { stdout } = await brackish(scratch(), ["recover", "--data", folder]);
  expect(stdout).toContain("Recovered 2 events of sales.");
  const server = await startServer(configOf(), folder);
  await expectAll(server);
  await server.refresh();
  await expectAll(server);
});

test("a damaged page of the master is named as such", async () => {
  const { close, folder, file } = await filled();
  await close();
  const db = new Database(file);
  const [[page], [size]] = ["SELECT rootpage FROM sqlite_schema WHERE name = 'events'", "PRAGMA page_size"].flatMap(
    (sql) => db.prepare(sql).raw(true).all(),
  );
  db.close();
  const handle = openSync(file, "r+");
  writeSync(handle, Buffer.alloc(100, 0xff), 0, 100, (page - 1) * size);
  closeSync(handle);

  const server = await startServer(configOf(), folder);
  const { errors } = await server.graphql("{ sales { nodes { id } } }");
  expect(errors[0].message).toMatch(/holds the master, is damaged.*Trying again will not help/);
  await server.close();
  truncateSync(file, 50);
  await expect(startServer(configOf(), folder)).rejects.toThrow("holds the master, is damaged");
});

test("under keepRaw a backup takes the archive along, and a lookup says that the text is gone", async () => {
  const server = await filled({ keepRaw: "PT0.001S" });
  await server.refresh();
  const { data, errors } = await server.graphql(
    '{ salesById(ids: ["1", "9"]) { id } sales { totalCount nodes { id } } }',
  );
  expect([data, errors[0].message]).toEqual([
    { salesById: [null, null], sales: { totalCount: 0, nodes: [] } },
    expect.stringContaining("keepRaw has dropped its text"),
  ]);

  await server.close();
  const home = scratch();
  writeFileSync(join(home, "brackish.config.json"), JSON.stringify(configOf({ keepRaw: "PT0.001S" })));
  const { url } = await brackishServer(home, ["serve", "--data", server.folder]);

  for (const from of [
    ["--url", url],
    ["--data", server.folder],
  ]) {
    const cwd = scratch();
    expect(await brackish(cwd, ["backup", "copy.db", ...from])).toMatchObject({ code: 0, stderr: "" });
    expect(await brackish(cwd, ["restore", "copy.db", "--data", "data"])).toMatchObject({ code: 0 });
    const restored = await startServer(configOf({ keepRaw: "PT0.001S" }), join(cwd, "data"));
    await restored.data("mutation { refreshBatch(full: true) { generation } }");
    await expectAll(restored);
  }
});

const notes = { dimensions: { note: "note" }, measures: { events: { op: "count" } } };
const NOTES = { streams: { sales: { id: "id", fields: { note: { type: "string" } }, views: { notes } } } };

/** Erases the event with the secret. `lastStep` stands in for the call that removes what retired generations hold. */
async function startErasing(folder, lastStep) {
  const server = await startServer(NOTES, folder);
  await server.ingest(sales, "sales");
  const { store } = server.pipeline.context;
  const expire = store.expire.bind(store);
  store.expire = (retired, seconds) => (seconds > 0 ? expire(retired, seconds) : lastStep(() => expire(retired, 0)));
  return { server, erasing: server.graphql('mutation { eraseEvents(stream: "sales", ids: ["1"]) { erased } }') };
}

test("an erasure waits for a backup that keeps the text in the log", async () => {
  const folder = scratch();
  const { erasing } = await startErasing(folder, (expire) => {
    const backup = new Database(join(folder, "brackish.db"));
    backup.exec("BEGIN; SELECT count(*) FROM events");
    // Longer than SQLite itself waits for a reader.
    setTimeout(() => backup.exec("COMMIT"), 1500);
    return expire();
  });
  expect((await erasing).errors).toBeUndefined();
  expect(filesWith(SECRET, folder)).toEqual([]);
});

test("the next start finishes an erasure that died after its flip", async () => {
  const folder = scratch();
  const { server, erasing } = await startErasing(folder, () => Promise.reject(new Error("killed")));
  expect((await erasing).errors).toBeDefined();
  await server.close();
  expect(filesWith(SECRET, folder)).toEqual(["brackish.db"]);

  await startServer(NOTES, folder);
  await expect.poll(() => filesWith(SECRET, folder)).toEqual([]);
});
