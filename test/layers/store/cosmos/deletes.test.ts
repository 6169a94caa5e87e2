import { expect, test } from "vitest";
import { pagesUntil } from "../../../../layers/store/read-lane.js";
import { localCosmos, openStore, sdk } from "../../../support/cosmos.js";
import { dice, seeds } from "../../../support/random.js";

const DAYS_8 = 8 * 86_400;

async function attached({ ranges = 1 } = {}) {
  const cosmos = await localCosmos({ ranges });
  const { database } = await sdk(cosmos.settings).databases.create({ id: "app" });
  const { container } = await database.containers.create({ id: "posts", partitionKey: "/user/name", defaultTtl: -1 });
  const open = async (deletes = "feed") =>
    (await openStore(cosmos.settings, [{ name: "a", attach: { database: "app", container: "posts", deletes } }]))
      .master;
  const put = (id, version, more) => container.items.upsert({ id, user: { name: `of ${id}` }, version, ...more });
  const remove = (id) => container.item(id, `of ${id}`).delete();
  return { ...cosmos, container, open, put, remove };
}

/** Reads the lanes up to the end of the feed. */
async function readOn(master, from) {
  const head = await master.head("a");
  const events = [];
  const ends = [...from];
  for (const [lane, start] of from.entries()) {
    for await (const page of pagesUntil(master, "a", start, head, () => 3)) {
      events.push(...page.events);
      ends[lane] = page.position;
    }
  }
  return { events, ends, story: events.map(({ id, json, gone }) => `${id} ${gone ?? JSON.parse(json).version}`) };
}

test("what was there comes in its latest version, and then every version, delete and expiry in order", async () => {
  const { gateway, open, put, remove } = await attached();
  for (const [id, version] of ["a1", "a2", "b1", "c1", "d1"]) await put(id, version);
  const master = await open();
  const origins = await master.origins("a");
  await put("b", 2);
  await put("b", 3, { ttl: 5 });
  await remove("c");
  await put("c", 2);
  await remove("c");
  gateway.elapse(6);
  const { story, events } = await readOn(master, origins);
  expect(story).toEqual(["a 2", "d 1", "b 2", "b 3", "c deleted", "c 2", "c deleted", "b expired"]);
  expect(events[4]).toEqual({ id: "c", key: events[5].key, json: "{}", gone: "deleted" });
});

test("a deletion has the key of its document, whatever the partition key's value", async () => {
  const { container, open } = await attached();
  const master = await open();
  const origins = await master.origins("a");
  for (const [index, name] of [7, true, null, undefined].entries()) {
    await (await container.items.create({ id: String(index), user: { name } })).item.delete();
  }
  const { events } = await readOn(master, origins);
  const keysOf = (gone) => events.filter((event) => event.gone === gone).map(({ key }) => key);
  expect([keysOf("deleted").length, keysOf("deleted")]).toEqual([4, keysOf(undefined)]);
});

test.each(seeds(2))(
  "a reader that stops and resumes through splits ends with the container (seed %i)",
  async (seed) => {
    const roll = dice(seed);
    const { gateway, open, put, remove } = await attached({ ranges: 2 });
    const truth = new Map();
    const change = async (version) => {
      const id = String(roll.below(25));
      if (truth.has(id) && roll.chance(0.4)) return truth.delete(id) && remove(id);
      return truth.set(id, version) && put(id, version);
    };
    for (let version = 0; version < 30; version++) await change(version);
    const master = await open();
    const positions = await master.origins("a");
    const seen = new Map();
    const apply = ({ id, json, gone }) => (gone ? seen.delete(id) : seen.set(id, JSON.parse(json).version));
    gateway.faults.set({ split: 0.06, early304: 0.1, stale: 0.3 }, seed);
    for (let version = 30; version < 70; version++) {
      await change(version);
      const lane = roll.below(positions.length);
      const page = await master.feed("a", positions[lane]).next(2);
      page.events.forEach(apply);
      positions[lane] = page.position;
    }
    gateway.faults.set({});
    (await readOn(master, positions)).events.forEach(apply);
    expect(seen).toEqual(truth);
  },
);

test("a position from before the setting goes on, with the deletes since, and back again", async () => {
  const { open, put, remove } = await attached();
  await put("a", 1);
  const plain = await open("check");
  const { ends } = await readOn(plain, await plain.origins("a"));
  await remove("a");
  await put("b", 1);
  const later = await readOn(await open(), ends);
  expect(later.story).toEqual(["a deleted", "b 1"]);
  await put("c", 1);
  expect((await readOn(plain, later.ends)).story).toEqual(["c 1"]);
});

test("one that is past retention has the deletes since the setting, for every reader alike", async () => {
  const { gateway, open, put, remove } = await attached();
  await put("a", 1);
  const plain = await open("check");
  const origins = await plain.origins("a");
  const { ends } = await readOn(plain, origins);
  await put("b", 1);
  gateway.elapse(DAYS_8);
  await open();
  await remove("a");
  const later = await open();
  expect((await readOn(later, ends)).story).toEqual(["b 1", "a deleted"]);
  expect((await readOn(later, origins)).story).toEqual(["b 1", "a deleted"]);
});

test("a reader that has fallen behind retention is told what to do, and an origin stays good", async () => {
  const { gateway, open, put, remove } = await attached();
  const master = await open();
  const origins = await master.origins("a");
  await put("a", 1);
  await put("b", 1);
  const { ends } = await readOn(master, origins);
  await remove("a");
  gateway.elapse(DAYS_8);
  await expect(readOn(master, ends)).rejects.toThrow(/no longer has the deletes.*brackish refresh --full/);
  expect((await readOn(master, origins)).story).toEqual(["b 1"]);
});

test("an account without the mode is refused at the start, with the remedies", async () => {
  const { gateway, open } = await attached();
  gateway.allVersionsSeconds = 0;
  await expect(open()).rejects.toThrow(/no all-versions-and-deletes feed.*continuous backup.*remove deletes: "feed"/);
  await open("check");
});
