import { expect, test } from "vitest";
import { tweetsStream } from "../../../presets/tweets/index.js";
import { nodeWith } from "./node.js";
import { blueskyPost, blueskyTime, fakeJetstream } from "./services.js";

const posts = (...numbers) => numbers.map((n) => blueskyPost(n, `post ${n}`));

/** A node that has stored post 10, live. */
async function following() {
  const jetstream = await fakeJetstream();
  const node = nodeWith({ bluesky: { address: jetstream.address } });
  void node.start();
  jetstream.history = posts(10);
  (await jetstream.connection(0)).send(jetstream.history[0]);
  await node.holds("post 10");
  return { jetstream, node, live: jetstream.connections[0] };
}

async function untilStored({ store: { master } }, n) {
  const ids = [`at://did:plc:someone/app.bsky.feed.post/${n}`];
  await expect.poll(async () => (await master.get("tweets", ids, await master.head("tweets")))[0]?.id).toBe(ids[0]);
}

test("begins live, asks for posts only, and skips what is no new post", async () => {
  const { node, live } = await following();
  expect(live.url.search).toBe("?wantedCollections=app.bsky.feed.post");
  live.send(JSON.stringify({ did: "did:plc:someone", time_us: blueskyTime(11) * 1000, kind: "identity" }));
  live.send(blueskyPost(12, "post 12"));
  await node.holds("post 10", "post 12");
  await node.stop();
  expect(await node.status()).toMatchObject({ accepted: 2, skipped: 1, cursor: blueskyTime(12) });
});

test("resumes five seconds early after a cut and after a restart, and misses nothing", async () => {
  const { jetstream, node, live } = await following();
  jetstream.history = posts(10, 20);
  live.cutInside(jetstream.history[1]);
  await node.holds("post 10", "post 20");
  await node.stop();
  jetstream.history = posts(10, 20, 30);
  void node.start();
  await node.holds("post 10", "post 20", "post 30");
  await node.stop();
  const cursors = jetstream.connections.map(({ url }) => url.searchParams.get("cursor"));
  expect(cursors).toEqual([null, `${blueskyTime(5)}000`, `${blueskyTime(15)}000`]);
  expect(await node.status()).toMatchObject({ accepted: 3, duplicates: 2, gaps: 0 });
});

test("is not dragged back by a replay that is cut short", async () => {
  const { jetstream, node, live } = await following();
  jetstream.history = posts(6);
  live.close();
  await node.holds("post 10", "post 6");
  await node.stop();
  expect(await node.status()).toMatchObject({ cursor: blueskyTime(10), gaps: 0 });
});

test("drops what is replayed from before its cursor, and sees no gap in that", async () => {
  const { jetstream, node, live } = await following();
  jetstream.history = [];
  live.close();
  posts(-3000, 4, 20).forEach((await jetstream.connection(1)).send);
  await node.holds("post 10", "post 20");
  await node.stop();
  expect(await node.status()).toMatchObject({ accepted: 2, duplicates: 0, gaps: 0, cursor: blueskyTime(20) });
});

test("in a mutable stream a post that is replayed stays deleted", async () => {
  const jetstream = await fakeJetstream();
  const node = nodeWith({ bluesky: { address: jetstream.address } }, {}, { ...tweetsStream, mutable: true });
  void node.start();
  const live = await jetstream.connection(0);
  jetstream.history = posts(10, 11);
  live.send(jetstream.history[0]);
  live.send(jetstream.history[0].replace('"create"', '"delete"'));
  live.close();
  await node.holds("post 10", undefined, "post 11");
  await node.stop();
  expect(await node.status()).toMatchObject({ accepted: 3, duplicates: 1 });
});

test("reports a gap when Jetstream no longer has what follows the cursor", async () => {
  const { jetstream, node } = await following();
  await node.stop();
  jetstream.history = posts(500, 501);
  void node.start();
  await node.holds("post 10", "post 500", "post 501");
  await node.stop();
  expect(await node.status()).toMatchObject({ gaps: 1, lastGap: { from: blueskyTime(10), to: blueskyTime(500) } });
});

test("stops reading while the store hangs, says what it leaves at a stop, and gets that again", async () => {
  const { jetstream, node, live } = await following();
  node.around = (call, go) => (call === "master.append" ? new Promise(() => undefined) : go());
  node.clock.advance(1);
  const flood = Array.from({ length: 30 }, (_, n) => blueskyPost(11 + n, "x".repeat(900_000)));
  jetstream.history.push(...flood);
  flood.forEach(live.send);
  // Only a receiver that waits for room has no timer on silence.
  await expect.poll(() => node.clock.pending().some((left) => left > 60_000)).toBe(false);
  node.clock.advance(600_000);
  await node.said(/the store has not answered a write for 30 s/);
  const stopped = node.stop();
  await node.clock.awaited(4000);
  node.clock.advance(4000);
  await stopped;
  await node.said(/stopped with 18 of its messages not stored. The next start asks for them again/);
  expect(await node.status()).toMatchObject({ cursor: blueskyTime(10), connected: false });
  expect(jetstream.connections).toHaveLength(1);

  node.around = (_, go) => go();
  void node.start();
  await untilStored(node, 40);
  await node.stop();
  expect(await node.status()).toMatchObject({ accepted: 31, gaps: 0, cursor: blueskyTime(40) });
});

test("reads on when a slow store has made room", async () => {
  const { jetstream, node, live } = await following();
  let release;
  const released = new Promise((resolve) => (release = resolve));
  node.around = (call, go) => (call === "master.append" ? released.then(() => go()) : go());
  for (let n = 11; n <= 40; n++) live.send(blueskyPost(n, "x".repeat(900_000)));
  await expect.poll(() => node.clock.pending().some((left) => left > 60_000)).toBe(false);
  release();
  await untilStored(node, 40);
  await node.stop();
  expect([(await node.status()).accepted, jetstream.connections.length]).toEqual([31, 1]);
});
