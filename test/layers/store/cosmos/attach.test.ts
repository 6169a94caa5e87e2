import { expect, test } from "vitest";
import { localCosmos, sdk, startNode } from "../../../support/cosmos.js";

const posts = {
  attach: { container: "posts", database: "app" },
  fields: { tag: { type: "string" }, likes: { type: "integer" } },
  views: { tags: { dimensions: { tag: "tag" }, measures: { posts: { op: "count" } } } },
};
const post = (id, tag, more) => ({ id: String(id), user: { name: "ann" }, tag, ...more });

async function attached(documents) {
  const cosmos = await localCosmos();
  const { database } = await sdk(cosmos.settings).databases.create({ id: "app" });
  const { container } = await database.containers.create({ id: "posts", partitionKey: "/user/name" });
  for (const document of documents) await container.items.create(document);
  const { pipeline, rows, send, store } = await startNode(cosmos.settings, posts);
  const counts = async () => {
    await pipeline.catchUp();
    return Object.fromEntries((await rows("tags")).map(({ tag, posts }) => [tag, posts]));
  };
  const drift = async () => (await pipeline.verify(pipeline.serving.snapshot))[0].differences;
  const tally = () => pipeline.serving.snapshot.tallyOf("events");
  return { ...cosmos, container, pipeline, send, store, counts, drift, tally };
}

test("what was there and what comes later is counted, and the container is only read", async () => {
  const { container, pipeline, requests, counts, send, store } = await attached([post(1, "a"), post(2, "b")]);
  expect(await counts()).toEqual({ a: 1, b: 1 });
  // The same id under another partition key is another document.
  await container.items.create(post(1, "a", { user: { name: "bob" } }));
  requests.length = 0;
  expect(await counts()).toEqual({ a: 2, b: 1 });
  await pipeline.refresh(false);
  expect(await counts()).toEqual({ a: 2, b: 1 });

  const [found, absent] = await store.master.get(
    "events",
    ["2", "' OR 1=1"],
    pipeline.serving.snapshot.markOf("events"),
  );
  expect([JSON.parse(found.json), absent]).toEqual([{ ...post(2, "b"), _ts: expect.any(Number) }, undefined]);
  await expect(send([post(3, "c")])).rejects.toMatchObject({ code: "STREAM_READ_ONLY" });
  expect(
    requests.filter(({ container, kind }) => container === "posts" && ["create", "update"].includes(kind)),
  ).toEqual([]);
});

test("an update counts again until the next refresh, and a delete stays until a full one", async () => {
  const { container, pipeline, counts, drift, tally } = await attached(
    Array.from({ length: 20 }, (_, id) => post(id, "a")),
  );
  await pipeline.refresh(false);
  await container.items.upsert(post(1, "b"));
  expect([await counts(), await drift()]).toEqual([{ a: 20, b: 1 }, 1]);
  await container.items.upsert(post(1, "c"));
  await pipeline.refresh(false);
  expect([await counts(), await drift(), tally().batchEvents]).toEqual([{ a: 19, c: 1 }, 0, 20]);

  await container.item("2", "ann").delete();
  await pipeline.refresh(false);
  expect([await counts(), await drift()]).toEqual([{ a: 19, c: 1 }, 1]);
  await pipeline.refresh(true);
  expect([await counts(), await drift(), tally().batchEvents]).toEqual([{ a: 18, c: 1 }, 0, 19]);
});

test("a document that cannot be read is set aside, stalls nothing, and counts once it is mended", async () => {
  const { container, pipeline, counts, tally } = await attached([post(1, "a", { likes: "many" }), post(2, "a")]);
  expect([await counts(), tally().setAside]).toEqual([{ a: 1 }, 1]);
  await pipeline.refresh(false);
  expect([await counts(), tally().setAside]).toEqual([{ a: 1 }, 1]);

  expect(pipeline.serving.snapshot.setAsideCauseOf("events")).toBe('event "1": field likes: "many" is not a number');

  await container.items.upsert(post(1, "b", { likes: 3 }));
  await container.items.upsert(post(2, { not: "text" }));
  await pipeline.refresh(false);
  expect([await counts(), tally()]).toEqual([{ b: 1 }, { batchEvents: 1, realtimeEvents: 0, setAside: 1 }]);
});
