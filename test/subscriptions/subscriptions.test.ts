import { once } from "node:events";
import { expect, test } from "vitest";
import WebSocket from "ws";
import { startServer, tweet } from "../support/server.js";

const rows = (...pairs) => pairs.map(([hashtag, tweets]) => ({ hashtag, tweets }));

test("a live result is sent now, and then only when it changes", async () => {
  const server = await startServer();
  await server.ingest([tweet(1, "a"), tweet(2, "a")]);
  const top = server.socket().subscribe("subscription { hashtags(first: 1) { nodes { hashtag tweets } } }");
  expect((await top.next()).data.hashtags.nodes).toEqual(rows(["a", 2]));

  // Neither an event outside the result, nor a duplicate, nor a refresh changes it.
  await server.ingest([tweet(3, "b"), tweet(1, "a")]);
  await server.refresh();
  await server.ingest([tweet(4, "a")]);
  expect((await top.next()).data.hashtags.nodes).toEqual(rows(["a", 3]));
});

test("each message reads a snapshot of its own, with every field from that one", async () => {
  const server = await startServer();
  const live = server
    .socket()
    .subscribe("subscription { hashtags { totalCount freshness { generation batchEvents realtimeEvents } } }");
  const expectNext = async (totalCount, generation, batchEvents, realtimeEvents) =>
    expect((await live.next()).data.hashtags).toEqual({
      totalCount,
      freshness: { generation, batchEvents, realtimeEvents },
    });
  await expectNext(0, 0, 0, 0);
  await server.ingest([tweet(1, "a", "b")]);
  await expectNext(2, 0, 0, 1);
  await server.refresh();
  await expectNext(2, 1, 1, 0);
});

test("queries over one socket do not share a loader", async () => {
  const server = await startServer();
  const { subscribe } = server.socket();
  const lookUp = async () => (await subscribe('{ tweetsById(ids: ["1"]) { id } }').next()).data.tweetsById;
  expect(await lookUp()).toEqual([null]);
  await server.ingest([tweet(1)]);
  expect(await lookUp()).toEqual([{ id: "1" }]);
});

test("changed rows carry merged values, and a refresh alone changes none", async () => {
  const server = await startServer();
  await server.ingest([tweet(1, "a", "b", "x")]);
  const { subscribe } = server.socket();
  const changes = subscribe("subscription { hashtagsChanges { hashtag tweets } }");
  const keysOnly = subscribe('subscription { hashtagsChanges(where: { hashtag: { eq: "b" } }) { hashtag } }');
  const replica = subscribe(
    'subscription { hashtagsChanges(initial: true, where: { hashtag: { lt: "x" } }) { hashtag tweets } }',
  );
  expect((await replica.next()).data.hashtagsChanges).toEqual(rows(["a", 1], ["b", 1]));

  for (const [id, expected] of [
    [2, rows(["b", 2], ["c", 1])],
    [3, rows(["b", 3], ["c", 2])],
  ]) {
    await server.refresh();
    await server.ingest([tweet(id, "b", "c")]);
    expect((await changes.next()).data.hashtagsChanges).toEqual(expected);
    expect((await replica.next()).data.hashtagsChanges).toEqual(expected);
    expect((await keysOnly.next()).data.hashtagsChanges).toEqual([{ hashtag: "b" }]);
  }
});

test("an event written straight into the master reaches subscribers", async () => {
  const server = await startServer();
  const total = server.socket().subscribe("subscription { tweetTotals { nodes { tweets } } }");
  await total.next();
  await server.pipeline.context.store.master.append("tweets", [{ id: "1", json: JSON.stringify(tweet(1)) }]);
  expect((await total.next()).data.tweetTotals.nodes).toEqual([{ tweets: 1 }]);
});

test("a mistake ends its own subscription with a code, and no other", async () => {
  const server = await startServer();
  const { subscribe } = server.socket();
  const good = subscribe("subscription { hashtags { totalCount } }");
  await good.next();
  const coded = (code) => [{ extensions: { code } }];
  await expect(subscribe("subscription {").next()).rejects.toMatchObject(coded("GRAPHQL_PARSE_FAILED"));
  await expect(subscribe("subscription { nothing }").next()).rejects.toMatchObject(coded("GRAPHQL_VALIDATION_FAILED"));
  const tooMany = subscribe("subscription { hashtags(first: 5000) { totalCount } }");
  expect([(await tooMany.next()).errors, await tooMany.next()]).toMatchObject([coded("BAD_USER_INPUT"), undefined]);
  await server.ingest([tweet(1, "a")]);
  expect((await good.next()).data.hashtags.totalCount).toBe(1);
});

test.each(["stops", "vanishes"])("a subscriber that %s leaves nothing waiting", async (how) => {
  const server = await startServer();
  const { changed } = server.pipeline.serving;
  const since = changed.since.bind(changed);
  let waiting = 0;
  changed.since = (...args) => (waiting++, since(...args).finally(() => waiting--));

  const { subscribe, client } = server.socket();
  const subscriptions = ["hashtags { totalCount }", "hashtagsChanges { hashtag }"].map((field) =>
    subscribe(`subscription { ${field} }`),
  );
  await expect.poll(() => waiting).toBe(2);
  if (how === "stops") await Promise.all(subscriptions.map(({ stop }) => stop()));
  else client.terminate();
  await expect.poll(() => waiting).toBe(0);
});

test("a page from another site cannot open a socket, and a local one can", async () => {
  const { url } = await startServer();
  const open = (origin) => new WebSocket(`${url.replace("http", "ws")}/graphql`, "graphql-transport-ws", { origin });
  await expect(once(open("https://example.com"), "open")).rejects.toThrow("403");
  await expect(once(open("http://localhost:5173"), "open")).resolves.toEqual([]);
});

test("stopping lets a waiting request finish, and tells subscribers to reconnect", async () => {
  const server = await startServer();
  const live = server.socket().subscribe("subscription { hashtags { totalCount } }");
  await live.next();
  const goodbye = live.next().catch((event) => event.code);
  let closed;
  server.pipeline.context.store.watch("master", () => (closed ??= server.close()));
  expect(await server.ingest([tweet(1, "a")])).toMatchObject({ accepted: 1 });
  await closed;
  expect(await goodbye).toBe(1001);
});
