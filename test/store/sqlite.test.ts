import { mkdirSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { describe, expect, onTestFinished, test } from "vitest";
import { statement } from "../../layers/store/sqlite/database.js";
import { FolderLock } from "../../layers/store/sqlite/folder-lock.js";
import { SqliteStore } from "../../layers/store/sqlite/store.js";
import { SqliteThread } from "../../layers/store/sqlite/thread.js";
import { manualClock } from "../support/manual-clock.js";
import { scratch } from "../support/scratch.js";
import { storeContract } from "./contract.js";

function open(lanes) {
  const [file, clock] = [join(scratch(), "test.db"), manualClock()];
  const opened = {
    file,
    store: new SqliteStore({ file, clock, lanes }),
    elapse: (seconds) => clock.advance(seconds * 1000),
  };
  let current = opened.store;
  onTestFinished(() => current.close());
  // The number of lanes is left out: the file knows it.
  return { ...opened, reopen: async () => (await current.close(), (current = new SqliteStore({ file, clock }))) };
}

describe.each([1, 4])("the embedded store with %i lanes", (lanes) => {
  storeContract(() => open(lanes));

  test("uses every lane", async () => {
    const { master } = open(lanes).store;
    await master.append(
      "a",
      Array.from({ length: 40 }, (_, id) => ({ id: String(id), json: "{}" })),
    );
    const pages = await Promise.all((await master.origins("a")).map((origin) => master.feed("a", origin).next(100)));
    expect(pages.filter((page) => page.events.length > 0)).toHaveLength(lanes);
  });
});

test("the space of an expired generation is reclaimed", async () => {
  const { store, file, elapse } = open(1);
  for (const generation of [1, 2]) await store.batch.create({ generation, name: "p" }, "d", "{}");
  await store.expire({ through: 1, except: 2 }, 10);
  elapse(10);
  await store.expire({ through: 2, except: 3 }, 10);
  expect(new Database(file).prepare("SELECT generation FROM documents").all()).toEqual([{ generation: 2 }]);
});

test("only the last few retired generations wait out their time", async () => {
  const { store, file } = open(1);
  for (let generation = 1; generation <= 50; generation++) {
    await store.batch.create({ generation, name: "p" }, "d", "{}");
    await store.expire({ through: generation, except: generation }, 120);
  }
  const kept = new Database(file).prepare("SELECT generation FROM documents").all();
  expect(kept.map(({ generation }) => generation)).toEqual([42, 43, 44, 45, 46, 47, 48, 49, 50]);
});

test("a database of a newer format is refused by name", () => {
  const file = join(scratch(), "future.db");
  new Database(file).exec("PRAGMA user_version = 2");
  expect(() => new SqliteStore({ file, clock: manualClock() })).toThrow(/future\.db has format 2, .* up to format 1/);
});

test("a folder has one holder at a time", () => {
  const folder = scratch();
  const lock = new FolderLock(folder);
  lock.announce("http://127.0.0.1:1");
  expect(() => new FolderLock(folder)).toThrow(
    `is in use by process ${process.pid}: reach it with --url http://127.0.0.1:1`,
  );
  lock.release();
  new FolderLock(folder).release();
});

test("writes that share a commit keep their order and their own counts, and closing lets them finish", async () => {
  const { store, reopen } = open(1);
  const version = (writer) => [0, writer].map((id) => ({ id: `${id}`, json: `{"by":${writer}}` }));
  const appends = Array.from({ length: 300 }, (_, index) => store.master.append("a", version(index + 1)));
  const { master } = await reopen();
  expect(await Promise.all(appends)).toEqual([2, ...Array(299).fill(1)]);
  await expect(store.master.append("a", version(0))).rejects.toThrow("The store is closed");

  // So long a page is read on the other thread.
  const { events } = await master.feed("a", (await master.origins("a"))[0]).next(1000);
  expect([events.length, events[0], events.at(-1)]).toEqual([301, version(1)[0], version(300)[1]]);
});

test("the store's thread gives a failure its code, undoes the write, and goes on", async () => {
  const thread = SqliteThread.for(open(1).file);
  onTestFinished(() => thread.close());
  const insert = (id) => statement("INSERT INTO control VALUES (?, 1, '{}')", id);
  const twice = thread.write({ statements: [insert("a"), insert("a")] });
  await expect(twice).rejects.toMatchObject({ code: "SQLITE_CONSTRAINT_PRIMARYKEY" });
  expect(await thread.write({ statements: [insert("b")] })).toBe(1);
  expect(await thread.tuples(statement("SELECT id FROM control"))).toEqual([["b"]]);
});

test("a thread that cannot start fails its write, and the next write starts another", async () => {
  const folder = join(scratch(), "not yet");
  const thread = SqliteThread.for(join(folder, "test.db"));
  onTestFinished(() => thread.close());
  await expect(thread.write({ statements: [] })).rejects.toThrow("test.db");
  mkdirSync(folder);
  expect(await thread.write({ statements: [] })).toBe(0);
});
