import { expect, test } from "vitest";
import { bareSocket, startGuarded, token } from "../server/shops.js";
import { startServer } from "../support/server.js";

const posts = (limits) => ({
  limits,
  streams: {
    posts: {
      fields: { tag: { type: "string" } },
      views: { tags: { dimensions: { tag: "tag" }, measures: { n: { op: "count" } } } },
    },
  },
});
const LIVE = "subscription { tags { nodes { tag n } } }";

/** What the server holds for subscribers: by its own count, and by who is waiting for a change. */
function watch({ pipeline, service }) {
  const { changed } = pipeline.serving;
  const since = changed.since.bind(changed);
  let waiting = 0;
  changed.since = (...args) => (waiting++, since(...args).finally(() => waiting--));
  const gauge = async (name) =>
    (await service.metrics.registry.getSingleMetric(`brackish_${name}`).get()).values[0].value;
  return async () => ({ waiting, sockets: await gauge("sockets"), subscriptions: await gauge("subscriptions") });
}
const NOTHING = { waiting: 0, sockets: 0, subscriptions: 0 };

test.each([
  ["live result", LIVE, (data) => data.tags.nodes],
  ["changed rows", "subscription { tagsChanges(initial: true) { tag n } }", (data) => data.tagsChanges],
])("a subscriber to a %s that stops reading skips to the newest value", async (_, query, rowsIn) => {
  const server = await startServer(posts({ pingMilliseconds: 600_000 }));
  // Large messages, so that a few fill the buffers of the operating system.
  const [tag, updates] = ["x".repeat(500_000), 60];
  await server.ingest([{ tag }], "posts");
  const { socket, subscribe, received } = await bareSocket(server.url);
  subscribe("1", query);
  await expect.poll(() => received).toHaveLength(1);
  socket.pause();
  for (let sent = 1; sent < updates; sent++) await server.ingest([{ tag }], "posts");
  socket.resume();
  const counts = () => received.flatMap(({ payload }) => rowsIn(payload.data).map(({ n }) => n));
  await expect.poll(() => counts().at(-1)).toBe(updates);
  expect(counts().length).toBeLessThan(updates / 2);
});

test("a disconnect at any step of subscribing leaves nothing behind, also when ids are used again", async () => {
  const server = await startServer(posts());
  const held = watch(server);
  for (const query of [LIVE, "subscription { tagsChanges { n } }", "subscription { posts { cursor } }"]) {
    for (const settles of [false, true]) {
      const { socket, subscribe, send, received } = await bareSocket(server.url);
      for (let round = 0; round < 3; round++) {
        subscribe("again", query);
        send({ type: "complete", id: "again" });
      }
      subscribe("again", query);
      subscribe("last", LIVE);
      if (settles) await expect.poll(() => received.map(({ id }) => id)).toContain("last");
      socket.terminate();
      await expect.poll(held).toEqual(NOTHING);
    }
  }
});

test("a socket that answers no ping is dropped", async () => {
  const server = await startServer(posts({ pingMilliseconds: 300 }));
  const held = watch(server);
  const { subscribe, closed } = await bareSocket(server.url, undefined, { autoPong: false });
  subscribe("1", LIVE);
  expect((await closed)[0]).toBe(1006);
  await expect.poll(held).toEqual(NOTHING);
});

test("a client that asks and never reads is dropped", async () => {
  const server = await startServer(posts({ socketBufferBytes: 100_000, pingMilliseconds: 600_000 }));
  const held = watch(server);
  const { socket, send } = await bareSocket(server.url);
  socket.pause();
  for (let sent = 0; sent < 40; sent++) send({ type: "ping", payload: { echo: "x".repeat(500_000) } });
  await expect.poll(held).toEqual(NOTHING);
});

test("sockets and their subscriptions are limited, and one that ends makes room", async () => {
  const server = await startGuarded(posts({ subscriptionsPerSocket: 2, sockets: 1 }));
  const held = watch(server);
  const { subscribe, send, received } = await bareSocket(server.url, await token({ scope: "read" }));
  const replyTo = (wanted) => received.find(({ id }) => id === wanted);
  for (const id of ["1", "2", "3"]) subscribe(id, LIVE);
  await expect.poll(() => replyTo("3")?.payload[0].message).toContain("the limit subscriptionsPerSocket of 2");
  await expect.poll(held).toMatchObject({ subscriptions: 2 });
  send({ type: "complete", id: "1" });
  await expect.poll(held).toMatchObject({ subscriptions: 1 });
  subscribe("4", LIVE);
  await expect.poll(() => replyTo("4")?.type).toBe("next");
  await expect(bareSocket(server.url)).rejects.toThrow("503");
});
