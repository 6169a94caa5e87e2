import { expect, test } from "vitest";
import { encodeState, NEVER_FOLLOWED } from "../../../inputs/sources/state.js";
import { nodeWith } from "./node.js";
import { blueskyPost, blueskyTime, fakeJetstream, TOKEN } from "./services.js";

const ID = "source:tweets:bluesky";

async function unstarted(stored) {
  const jetstream = await fakeJetstream();
  const node = nodeWith({ bluesky: { address: jetstream.address } });
  if (stored) await node.store.control.swap(ID, stored, undefined);
  return { jetstream, node };
}

test("lists a configured source before anyone follows it", async () => {
  const { node } = await unstarted();
  expect(await node.status()).toEqual({ service: "bluesky", ...NEVER_FOLLOWED });
});

test("writes at the start, for news, and then every 30 s however many posts come", async () => {
  const { jetstream, node } = await unstarted();
  const savedAt = [];
  node.around = (call, go) => (call === "control.swap" && savedAt.push(node.clock.monotonic() / 1000), go());
  void node.start();
  const connection = await jetstream.connection(0);
  for (let n = 1; n <= 35; n++) {
    connection.send(blueskyPost(n));
    await expect.poll(async () => (await node.texts()).length, { interval: 1 }).toBe(n);
    node.clock.advance(2000);
  }
  expect(savedAt).toEqual([0, 2, 32, 62]);
  expect(await node.status()).toMatchObject({ connected: true, cursor: blueskyTime(31) });
});

test("takes a follower that has stopped saving for gone", async () => {
  const { node } = await unstarted(encodeState({ ...NEVER_FOLLOWED, connected: true, savedAt: blueskyTime(0) }));
  node.clock.advance(89_999);
  expect((await node.status()).connected).toBe(true);
  node.clock.advance(1);
  expect((await node.status()).connected).toBe(false);
});

test("finds its cursor though the store is down at first, and then says that there is none", async () => {
  const { jetstream, node } = await unstarted(encodeState({ ...NEVER_FOLLOWED, cursor: blueskyTime(60) }));
  const reads = [() => Promise.reject(new Error("no route to the store")), () => Promise.resolve(undefined)];
  node.around = (call, go) => ((call === "control.read" && reads.shift()) || go)();
  void node.start();
  await node.said(/no route to the store/);
  node.clock.advance(5000);
  expect((await jetstream.connection(0)).url.searchParams.get("cursor")).toBe(`${blueskyTime(55)}000`);
});

test("refuses a newer format by name, and leaves it as it is", async () => {
  const stored = JSON.stringify({ format: 2, kind: "source" });
  const { jetstream, node } = await unstarted(stored);
  await node.start();
  const problem = "A source's state has format 2, and this Brackish reads up to format 1";
  await node.said(problem);
  expect((await node.status()).lastError.message).toContain(problem);
  expect([(await node.store.control.read(ID)).json, jetstream.connections]).toEqual([stored, []]);
});

test.each([
  [{ x: { tags: ["a OR from:b"] } }, /sources.x.tags.0: expected one hashtag/],
  [{ bluesky: { tags: ["a"] } }, /sources.bluesky: Unrecognized key: "tags"/],
  [{ mastodon: {} }, /sources.mastodon.address/],
  [{ x: { tokenEnv: TOKEN } }, /^(?!.*secret).*expected the name of an environment variable/s],
  [
    { bluesky: { address: `ws://127.0.0.1:1/?token=${TOKEN}` } },
    /^(?!.*secret).*without a user, a password or a query/s,
  ],
])("refuses the config %j", (sources, problem) => {
  expect(() => nodeWith(sources)).toThrow(problem);
});
