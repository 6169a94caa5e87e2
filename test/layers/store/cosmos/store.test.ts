import { expect, test } from "vitest";
import { DeltaChain } from "../../../../layers/seam/delta-chain.js";
import { refusal } from "../../../support/cosmos-gateway/replies.js";
import { localCosmos, openStore, sdk } from "../../../support/cosmos.js";

const partition = { generation: 1, name: "p" };
const event = (id) => ({ id: String(id), json: "{}" });

test("an event whose reply was lost is accepted, and a repeat whose reply was lost is not", async () => {
  const { gateway, settings } = await localCosmos();
  const { master } = await openStore(settings);
  const events = Array.from({ length: 40 }, (_, id) => event(id));
  gateway.intercept = ({ kind, text }) => {
    // Only first tries lose their replies.
    gateway.faults.set({ lostReply: kind === "create" && !tried.has(text) && tried.add(text) ? 1 : 0 });
  };
  const tried = new Set();
  const accepted = [];
  for (const each of [...events.slice(0, 5), ...events.slice(0, 5)]) accepted.push(await master.append("a", [each]));
  expect([accepted, gateway.faults.struck.lostReply]).toEqual([[1, 1, 1, 1, 1, 0, 0, 0, 0, 0], 10]);
});

test("a process that starts after a write reads it, however far the replicas lag", async () => {
  const { gateway, settings } = await localCosmos();
  const earlier = await openStore(settings);
  await earlier.control.swap("c", '{"n":1}', undefined);
  await earlier.control.swap("c", '{"n":2}', (await earlier.control.read("c")).version);
  await earlier.realtime.create(partition, "d", "{}");
  await earlier.batch.create(partition, "d", "{}");

  gateway.faults.set({ stale: 1 });
  const naive = sdk(settings).database("db").container("brackish-batch");
  expect((await naive.item("d", "1:p").read()).statusCode).toBe(404);
  const later = await openStore(settings);
  expect((await later.control.read("c")).json).toBe('{"n":2}');
  expect([await later.batch.read(partition, ["d"]), await later.realtime.read(partition, ["d"])]).toEqual([
    ["{}"],
    ["{}"],
  ]);
});

test("a replica that has not caught up with the session is not taken to say that a document is absent", async () => {
  const { gateway, settings } = await localCosmos();
  const { realtime } = await openStore(settings);
  await realtime.create(partition, "d", "{}");
  let refusals = 0;
  gateway.intercept = ({ kind }) => kind === "read" && ++refusals <= 3 && refusal(404, "Session not available", 1002);
  expect(await realtime.read(partition, ["d"])).toEqual(["{}"]);
});

test("another process finds by id what its mark covers, however far the replicas lag", async () => {
  const { gateway, settings } = await localCosmos();
  const { master } = await openStore(settings);
  await master.append("a", [event(1)]);
  const mark = await master.head("a");
  gateway.faults.set({ stale: 1 });
  expect(await (await openStore(settings)).master.get("a", ["1"], mark)).toEqual([event(1)]);
});

test("deltas that get their time to live, in any order, are still followed by seq and once", async () => {
  const { settings } = await localCosmos();
  const store = await openStore(settings);
  const chain = new DeltaChain(store, { id: 1, lanes: [{ cut: "" }] }, 0);
  const next = chain.follow();
  await chain.append({ kind: "delta", seq: 1 });
  const seen = await next();
  for (const seq of [2, 3, 4]) await chain.append({ kind: "delta", seq });
  const container = sdk(settings).database("db").container("brackish-realtime");
  for (const seq of [1, 3, 2])
    await container.item(`1:0:${seq}`, "1:0").patch([{ op: "add", path: "/ttl", value: 60 }]);
  seen.push(...(await next()), ...(await next()));
  expect(seen.map(({ seq }) => seq)).toEqual([1, 2, 3, 4]);
});

test("what a late writer leaves in a retired generation expires with the next one", async () => {
  const { gateway, settings } = await localCosmos();
  const store = await openStore(settings);
  await store.expire({ through: 2, except: 2, keep: [] }, 10);
  await store.realtime.create(partition, "late", "{}");
  await store.expire({ through: 3, except: 3, keep: [] }, 10);
  gateway.elapse(11);
  expect(await store.realtime.read(partition, ["late"])).toEqual([undefined]);
});

test("request units go to the layer that spent them, and a refresh yields to the rest", async () => {
  const { settings, requests } = await localCosmos();
  const { shared } = await openStore(settings);
  await shared.storeFor("ingest").master.append("a", [event(1), event(2)]);
  await shared.storeFor("batch").batch.create(partition, "d", "{}");
  expect(shared.spending()).toMatchObject({ ingest: 10, batch: 5, speed: 0, serving: 0 });
  const priorities = requests
    .filter(({ kind }) => kind === "create")
    .map(({ headers }) => headers["x-ms-cosmos-priority-level"]);
  expect(priorities).toEqual([undefined, undefined, "Low"]);
});

test("an event of a newer format is refused by name", async () => {
  const { settings } = await localCosmos({ ranges: 1 });
  const { master } = await openStore(settings);
  await sdk(settings).database("db").container("brackish-events-a").items.create({ id: "1", format: 3 });
  const [origin] = await master.origins("a");
  await expect(master.feed("a", origin).next(1)).rejects.toThrow("An event in the master has format 3");
});
