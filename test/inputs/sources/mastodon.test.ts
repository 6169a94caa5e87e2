import { expect, test } from "vitest";
import { nodeWith } from "./node.js";
import { fakeMastodon, mastodonPost, TOKEN } from "./services.js";

async function following(config = {}, environment = undefined) {
  const mastodon = await fakeMastodon();
  const node = nodeWith({ mastodon: { address: mastodon.address, ...config } }, environment);
  void node.start();
  return { node, connection: await mastodon.connection(0) };
}

test.each([
  [{}, [{ stream: "public" }]],
  [{ local: true }, [{ stream: "public:local" }]],
  [{ tags: ["#Čaj", "tea"] }, ["čaj", "tea"].map((tag) => ({ stream: "hashtag", tag }))],
  [{ tags: ["tea"], local: true }, [{ stream: "hashtag:local", tag: "tea" }]],
])("subscribes for %j on the host that the server names", async (config, streams) => {
  const { connection } = await following(config);
  await expect.poll(() => connection.received).toEqual(streams.map((stream) => ({ type: "subscribe", ...stream })));
  expect(connection.url.search).toBe("");
});

test("takes a streaming host as it is, and the token from the variable that is named", async () => {
  const mastodon = await fakeMastodon();
  const address = `${mastodon.streamingAddress}/api/v1/streaming/`;
  const node = nodeWith({ mastodon: { address, tokenEnv: "HOME_TOKEN" } }, { HOME_TOKEN: `${TOKEN}\n` });
  void node.start();
  (await mastodon.connection(0)).send(mastodonPost(1, "hello"));
  await node.holds("hello");
});

test("skips deletions and edits", async () => {
  const { node, connection } = await following();
  connection.send(JSON.stringify({ stream: ["public"], event: "delete", payload: "1" }));
  connection.send(mastodonPost(2, "edited").replace('"update"', '"status.update"'));
  connection.send(mastodonPost(3, "new"));
  await node.holds("new");
  await node.stop();
  expect(await node.status()).toMatchObject({ accepted: 1, skipped: 2, rejected: 0 });
});

test("does not stay on a connection whose subscription was turned down", async () => {
  const { node, connection } = await following();
  connection.send(JSON.stringify({ error: "Access token does not have the required scopes", status: 401 }));
  expect(await node.backOff()).toBe(5000);
  await node.said(/check the token in MASTODON_ACCESS_TOKEN.*required scopes/);
});

const OFF = { local: "disabled", remote: "disabled" };
const OPEN = { local: "public", remote: "authenticated" };

async function startedOn(server, config) {
  const mastodon = await fakeMastodon(server);
  const node = nodeWith({ mastodon: { address: mastodon.address, ...config } });
  void node.start();
  return { mastodon, node };
}

test.each([
  [{}, { access: { live_feeds: OFF, hashtag_feeds: OPEN } }, /public feed for local and remote posts.*Name tags/],
  [{}, { access: { live_feeds: OFF }, permissions: "65536" }, /public feed for local and remote posts/],
  [{ local: true }, { access: { live_feeds: { ...OPEN, local: "disabled" } } }, /public feed for local posts/],
  [{ tags: ["tea"] }, { access: { live_feeds: OPEN, hashtag_feeds: OFF } }, /hashtag feeds.*another server/],
])("does not connect for %j to a server with %j", async (config, server, cause) => {
  const { mastodon, node } = await startedOn(server, config);
  await node.said(cause);
  await node.stop();
  expect(await node.status()).toMatchObject({ connected: false, lastError: { message: expect.stringMatching(cause) } });
  expect(mastodon.connections).toEqual([]);
});

test.each([
  [{ tags: ["tea"] }, { access: { live_feeds: OFF, hashtag_feeds: OPEN } }, undefined],
  [{ local: true }, { access: { live_feeds: { ...OPEN, remote: "disabled" } } }, undefined],
  [{}, { access: { live_feeds: OFF }, permissions: String(0x110000) }, undefined],
  [{}, { access: "of another program" }, undefined],
  [{}, { access: { live_feeds: { ...OPEN, remote: "disabled" } } }, expect.stringMatching(/remote posts, so those/)],
])("follows %j on a server with %j", async (config, server, warning) => {
  const { mastodon, node } = await startedOn(server, config);
  (await mastodon.connection(0)).send(mastodonPost(1, "hello"));
  await node.holds("hello");
  await node.stop();
  expect((await node.status()).lastError?.message).toEqual(warning);
});

test.each(["メ～テレ", "＃時〃", "ש״ס", "བོད་སྐད", "ශ්‍රී"])("tracks the tag %s", async (tag) => {
  const { connection } = await following({ tags: [tag] });
  await expect.poll(() => connection.received.map((each) => each.tag)).toEqual([tag.replace("＃", "")]);
});
