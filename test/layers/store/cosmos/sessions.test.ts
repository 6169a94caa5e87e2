import { expect, test } from "vitest";
import { pagesUntil } from "../../../../layers/store/read-lane.js";
import { localCosmos, openStore, sdk, startNode } from "../../../support/cosmos.js";

const partition = (name) => ({ generation: 1, name: String(name) });
const event = (id) => ({ id: String(id), json: "{}" });
const posts = {
  id: "id",
  fields: { tag: { type: "string" } },
  views: { tags: { dimensions: { tag: "tag" }, measures: { posts: { op: "count" } } } },
};

/** An account that is written to in one region and read in another. */
async function twoRegions() {
  const cosmos = await localCosmos();
  const { gateway } = cosmos;
  const regions = Object.entries({ Far: gateway.endpoint, Near: gateway.endpoint.replace("127.0.0.1", "localhost") });
  const locations = regions.map(([name, endpoint]) => ({ name, databaseAccountEndpoint: `${endpoint}/` }));
  gateway.account = { writableLocations: locations.slice(0, 1), readableLocations: locations };
  const lag = () => gateway.stopReplicating((host) => host.startsWith("localhost"));
  return { ...cosmos, lag, settings: { ...cosmos.settings, regions: ["Near"] } };
}

test("the SDK alone, told that a replica is behind, reads what is stale", async () => {
  const { gateway, settings, requests } = await localCosmos();
  await openStore(settings);
  gateway.stopReplicating();
  const container = sdk(settings).database("db").container("brackish-control");
  const { headers } = await container.items.create({ id: "c" });
  const { resource } = await container.item("c", "c").read({ sessionToken: headers["x-ms-session-token"] });
  const tokens = requests.filter(({ kind }) => kind === "read").map(({ headers }) => "x-ms-session-token" in headers);
  expect([resource, tokens]).toEqual([undefined, [true, false]]);
});

test("while the preferred region lags, wait and a refresh still cover the event", async () => {
  const { settings, lag } = await twoRegions();
  const { pipeline, send, rows } = await startNode(settings, posts);
  await send([{ id: "1", tag: "a" }]);
  lag();
  await send([{ id: "2", tag: "a" }]);
  expect(await rows("tags")).toEqual([{ tag: "a", posts: 2 }]);
  await pipeline.refresh(false);
  expect(await rows("tags", "batch")).toEqual([{ tag: "a", posts: 2 }]);
});

test("a rebuild in a lagging region does not read what another node has erased", async () => {
  const { settings, lag } = await twoRegions();
  const eraser = await openStore(settings);
  await eraser.master.append("a", [1, 2, 3, 4, 5, 6].map(event));
  const { master } = await openStore(settings);
  lag();
  await eraser.master.erase("a", ["1", "2", "3", "4", "5"]);
  const head = await master.head("a");
  const found = [];
  for (const origin of await master.origins("a")) {
    for await (const { events } of pagesUntil(master, "a", origin, head)) found.push(...events);
  }
  expect(found).toEqual([event(6)]);
});

test("while every replica lags, a read fails, and the session outlasts that", async () => {
  const { gateway, settings } = await localCosmos();
  const { master } = await openStore(settings);
  gateway.stopReplicating();
  await master.append("a", [event(1)]);
  await expect(master.head("a")).rejects.toThrow(/no replica has yet what this node has written.*safe to try again/);
  gateway.lags = () => false;
  gateway.faults.set({ stale: 1 });
  expect(await master.get("a", ["1"], await master.head("a"))).toEqual([event(1)]);
});

test("with more ranges than the headers have room for, a read sends its range's token and those of its parents", async () => {
  const { gateway, settings, requests } = await localCosmos({ ranges: 200 });
  const { batch } = await openStore(settings);
  gateway.maxHeaderBytes = 2000;
  const names = Array.from({ length: 240 }, (_, name) => name);
  await Promise.all(names.map((name) => batch.create(partition(name), "d", "{}")));
  const ranges = gateway.rangesOf("db", "brackish-batch");
  for (let index = ranges.live.length - 1; index >= 0; index--) ranges.split(index);
  gateway.faults.set({ stale: 1 });
  requests.length = 0;
  for (const name of names.slice(0, 10)) expect(await batch.read(partition(name), ["d"])).toEqual(["{}"]);
  const reads = requests.filter(({ kind }) => kind !== "metadata");
  expect(reads.map(({ headers }) => headers["x-ms-session-token"].split(",").length)).toEqual(Array(10).fill(1));
});

test("a refusal that is a web page is shown as its words, and is not called safe to repeat", async () => {
  const { gateway, settings } = await localCosmos();
  const { batch } = await openStore(settings);
  gateway.maxHeaderBytes = 10;
  await expect(batch.read(partition(1), ["d"])).rejects.toMatchObject({
    code: "STORE_REFUSED",
    message: expect.stringMatching(/status 400: Bad Request The size of the request headers is too long\.\)\.$/),
  });
});
