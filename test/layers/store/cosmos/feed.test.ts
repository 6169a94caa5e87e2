import { ChangeFeedStartFrom } from "@azure/cosmos";
import { expect, test } from "vitest";
import { pagesUntil } from "../../../../layers/store/read-lane.js";
import { refusal } from "../../../support/cosmos-gateway/replies.js";
import { localCosmos, openStore, sdk } from "../../../support/cosmos.js";

const events = (from, to) => Array.from({ length: to - from }, (_, n) => ({ id: String(from + n), json: "{}" }));
const ids = (list) => list.map(({ id }) => Number(id)).sort((a, b) => a - b);

async function opened(ranges = 1) {
  const cosmos = await localCosmos({ ranges });
  const { master } = await openStore(cosmos.settings);
  return { ...cosmos, master, ranges: cosmos.gateway.rangesOf("db", "brackish-events-a") };
}

/** Reads on until a few calls in a row bring nothing. */
async function drain(next) {
  const found = [];
  for (let idle = 0, page; idle < 5; idle = page.length > 0 ? 0 : idle + 1) found.push(...(page = await next()));
  return ids(found);
}

/** Our reader, and the SDK's own beside it, to show that the fault is one that the SDK gets wrong. */
async function bothReaders({ master, settings }) {
  const feed = master.feed("a", (await master.origins("a"))[0]);
  const { items } = sdk(settings).database("db").container("brackish-events-a");
  const open = () => items.getChangeFeedIterator({ changeFeedStartFrom: ChangeFeedStartFrom.Beginning() });
  const iterator = open();
  return {
    ours: async () => (await feed.next(10)).events,
    plain: async () => (await iterator.readNext()).result,
    open,
  };
}

test.each([1000, 1008, undefined])("a 410 with substatus %s does not replay the feed", async (substatus) => {
  const cosmos = await opened();
  const { ours, plain } = await bothReaders(cosmos);
  await cosmos.master.append("a", events(0, 20));
  for (const [next, again] of [
    [ours, []],
    [plain, ids(events(0, 20))],
  ]) {
    expect(await drain(next)).toEqual(ids(events(0, 20)));
    let struck = false;
    cosmos.gateway.intercept = ({ kind }) =>
      kind === "feed" && !struck && ((struck = true), refusal(410, "Gone", substatus));
    expect(await drain(next)).toEqual(again);
  }
});

test("a split of a split, learned through another reader, delivers nothing twice", async () => {
  const cosmos = await opened();
  const { master, ranges } = cosmos;
  const { ours, plain, open } = await bothReaders(cosmos);
  await Promise.all([ours(), plain()]);
  ranges.split(0);
  await Promise.all([master.head("a"), open().readNext()]);
  ranges.split(0);
  await master.append("a", events(0, 100));
  expect(await drain(ours)).toEqual(ids(events(0, 100)));
  expect((await drain(plain)).length).toBeGreaterThan(100);
});

test("lanes and marks from before a split or a merge stay good after it", async () => {
  const { master, ranges } = await opened(3);
  const readAll = async (from, until) => {
    const [found, ends] = [[], [...from]];
    for (const [lane, start] of from.entries()) {
      for await (const page of pagesUntil(master, "a", start, until, () => 7)) {
        found.push(...page.events);
        ends[lane] = page.position;
      }
    }
    return { found: ids(found), ends };
  };
  const oldLanes = await master.origins("a");
  await master.append("a", events(0, 60));
  const oldMark = await master.head("a");
  ranges.merge(0);
  await master.append("a", events(60, 90));
  ranges.split(1);
  ranges.merge(0);
  await master.append("a", events(90, 120));

  for (const lanes of [oldLanes, await master.origins("a")]) {
    const { found, ends } = await readAll(lanes, oldMark);
    expect(found).toEqual(ids(events(0, 60)));
    expect((await readAll(ends, await master.head("a"))).found).toEqual(ids(events(60, 120)));
  }
});

test('an early "nothing new" is not taken for having reached a mark, nor asked about for ever', async () => {
  const { master, gateway } = await opened();
  const [origin] = await master.origins("a");
  await master.append("a", events(0, 1));
  const head = await master.head("a");
  gateway.faults.set({ early304: 1 });
  await expect(pagesUntil(master, "a", origin, head).next()).rejects.toMatchObject({ code: "STORE_UNAVAILABLE" });
  expect(gateway.faults.struck.early304).toBeLessThan(10);
  gateway.faults.set({});
  expect(await master.reached("a", origin, head)).toBe(false);
});

test("a range list that stays out of date is not asked about in a tight loop for ever", async () => {
  const { gateway, settings, requests } = await localCosmos({ ranges: 1 });
  const { master } = await openStore(settings, ["a"], { requestTimeoutMs: 500 });
  gateway.intercept = ({ kind }) => kind === "feed" && refusal(410, "Gone", 1002);
  await expect(master.head("a")).rejects.toMatchObject({ code: "STORE_UNAVAILABLE" });
  expect(requests.filter(({ status }) => status === 410).length).toBeLessThan(100);
});

test("reading many pages reads the container's definition once or twice", async () => {
  const { master, requests } = await opened();
  await master.append("a", events(0, 40));
  const feed = master.feed("a", (await master.origins("a"))[0]);
  requests.length = 0;
  expect(await drain(async () => (await feed.next(1)).events)).toHaveLength(40);
  expect(requests.filter(({ kind }) => kind === "metadata").length).toBeLessThanOrEqual(2);
});

test("a position in a container that was made anew is refused, with the remedy", async () => {
  const { master, settings } = await opened();
  const [origin] = await master.origins("a");
  await sdk(settings).database("db").container("brackish-events-a").delete();
  const later = (await openStore(settings)).master;
  expect(await master.origins("a"), "a running node does not go on with the new one").toEqual([origin]);
  await expect(later.feed("a", origin).next(1)).rejects.toThrow("refresh --full");
  await expect(later.reached("a", origin, await later.head("a"))).rejects.toThrow("refresh --full");
});
