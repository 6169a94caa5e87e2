import { expect, test } from "vitest";
import { compile } from "../../config/compile.js";
import { ingest } from "../../layers/master/ingest.js";
import { readFields } from "../../model/events/fields.js";
import tweetsPreset from "../../presets/tweets/index.js";

const [stream] = compile(tweetsPreset).streams;

/** What is stored of one record, as [id, time, hashtags] per post. */
async function postsOf(record) {
  const stored = [];
  const master = { append: async (_, events) => stored.push(...events) };
  const result = await ingest(master, stream, [{ json: JSON.stringify(record) }]);
  const posts = stored.map(({ id, json }) => {
    const [time, , , tags] = readFields(stream, JSON.parse(json));
    return [id, time && new Date(time).toISOString(), tags];
  });
  return { ...result, posts };
}

const AT = "2020-05-17T10:00:00.000Z";
const v1 = { id_str: "1", created_at: "Sun May 17 10:00:00 +0000 2020", text: "#intext" };
const v2 = { id: "1", created_at: AT, text: "#intext" };
const toot = { id: "1", created_at: AT, content: "<p>&#39;</p>", tags: [{ name: "A" }] };
const note = {
  id: "1",
  type: "Note",
  published: AT,
  content: "<p>#a</p>",
  tag: [
    { type: "Hashtag", name: "#A" },
    { type: "Mention", name: "@b" },
  ],
};
const entities = (key, ...tags) => ({ entities: { hashtags: tags.map((tag) => ({ [key]: tag })) } });
const skeet = (record, commit) => ({
  did: "did:plc:x",
  kind: "commit",
  time_us: Date.parse(AT) * 1000,
  commit: {
    operation: "create",
    collection: "app.bsky.feed.post",
    rkey: "k",
    record: { createdAt: AT, text: "#intext", ...record },
    ...commit,
  },
});
const facet = ($type, feature) => ({ features: [{ $type: `app.bsky.richtext.facet#${$type}`, ...feature }] });
const SKEET_ID = "at://did:plc:x/app.bsky.feed.post/k";
const skeetView = { uri: SKEET_ID, record: { createdAt: AT, text: "#a" } };

test.each([
  ["a v1.1 tweet, each tag once, normalised", { ...v1, ...entities("text", "Café", "CAFE\u0301", "b") }, ["café", "b"]],
  ["an extended tweet", { ...v1, ...entities("text", "short"), extended_tweet: entities("text", "a") }, ["a"]],
  [
    "a retweet, by its own tags",
    { ...v1, ...entities("text"), retweeted_status: { id_str: "2", ...entities("text", "x") } },
    [],
  ],
  ["a tweet without entities", v1, ["intext"]],
  ["a v1.1 search result", { statuses: [v1], search_metadata: {} }, ["intext"]],
  [
    "a v2 page, without its includes",
    { data: [{ ...v2, ...entities("tag", "a") }], includes: { tweets: [{ id: "2" }] } },
    ["a"],
  ],
  ["a v2 stream line", { data: v2, matching_rules: [{ id: "7" }] }, ["intext"]],
  [
    "a long post, by its whole text's tags",
    { ...v2, ...entities("tag", "a"), note_tweet: { text: "#a #b", ...entities("tag", "a", "b") } },
    ["a", "b"],
  ],
  ["a long post without entities of its own", { ...v2, entities: {}, note_tweet: { text: "#a #b" } }, ["a", "b"]],
  ["a v2 retweet that is cut inside a tag", { ...v2, text: "RT #harb…", entities: { mentions: [] } }, []],
  [
    "a Mastodon outbox, without its boosts and mentions",
    {
      id: "outbox.json",
      orderedItems: [
        { id: "1/activity", type: "Create", object: note },
        { id: "2/activity", type: "Announce", object: "https://social.example/3" },
      ],
    },
    ["a"],
  ],
  ["an activity on a line of its own", { id: "1/activity", type: "Create", object: note }, ["a"]],
  ["an archive entry", { tweet: { ...v1, ...entities("text", "a") } }, ["a"]],
  ["a Mastodon status", toot, ["a"]],
  ["a Mastodon stream message", { stream: ["public"], event: "update", payload: JSON.stringify(toot) }, ["a"]],
  [
    "an archive CSV row",
    { tweet_id: "1", timestamp: "2020-05-17 10:00:00 +0000", text: "#a, http://x.com/#no #1 ＃b" },
    ["a", "b"],
  ],
  ["an analytics CSV row", { "Tweet id": "1", "Tweet text": "#a", time: "2020-05-17 10:00 +0000" }, ["a"]],
  ["a CSV row with date and time apart", { ID: "1", Date: "2020-05-17", Time: "10:00:00", Tweet: "#a" }, ["a"]],
  ["a CSV row with a row number beside the id", { id: "77", tweetId: "1", date: AT, rawContent: "#a" }, ["a"]],
  ["a CSV row with tags but no text", { id: "1", date: AT, hashtags: "['a', 'B']" }, ["a", "b"]],
])("reads %s", async (_, record, tags) => {
  expect((await postsOf(record)).posts).toEqual([["1", AT, tags]]);
});

test.each([
  ["x1234567890", "1234567890"],
  ["'12", "12"],
  ['="12"', "12"],
  ["x12", "x12"],
])("the id %s of an export is %s", async (written, id) => {
  const { posts } = await postsOf({ status_id: written, user_id: "x2", created_at: AT, text: "#a" });
  expect(posts).toEqual([[id, AT, ["a"]]]);
});

test.each([
  [
    "by its facets",
    skeet({ facets: [facet("tag", { tag: "A" }), facet("link", { uri: "https://example.com" })] }),
    ["a"],
  ],
  ["by its text when it has no facets", skeet({}), ["intext"]],
  ["with tags beside its text", skeet({ tags: ["B"], facets: [facet("tag", { tag: "a" })] }), ["a", "b"]],
  ["in a feed, without the post that it answers", { feed: [{ post: skeetView, reply: { parent: {} } }] }, ["a"]],
  ["in a search", { posts: [skeetView], cursor: "1" }, ["a"]],
  ["in a repository's listing", { records: [{ uri: SKEET_ID, value: skeetView.record }] }, ["a"]],
  ["at the time of indexing when its own is nonsense", { ...skeetView, record: { text: "" }, indexedAt: AT }, []],
  ["at the relay's time when its own is nonsense", skeet({ createdAt: "soon", facets: [] }), []],
  ["at the relay's time when its own does not exist", skeet({ createdAt: "2020-02-30T10:00:00Z", facets: [] }), []],
])("reads a Bluesky post %s", async (_, record, tags) => {
  expect((await postsOf(record)).posts).toEqual([[SKEET_ID, AT, tags]]);
});

test.each([
  { delete: { status: { id_str: "1" } } },
  { limit: { track: 5 } },
  { meta: { result_count: 0 } },
  { data: [], meta: {} },
  { errors: [{ title: "operational-disconnect" }] },
  { event: "delete", payload: "1" },
  { did: "did:plc:x", kind: "identity", identity: {} },
  skeet({}, { operation: "delete", record: undefined }),
  skeet({}, { operation: "update" }),
  skeet({}, { collection: "app.bsky.feed.like" }),
])("skips %j", async (record) => {
  expect(await postsOf(record)).toMatchObject({ skipped: 1, posts: [], rejected: [] });
});

test.each([
  [{ text: "#a" }, "no id"],
  [{ text: "#a", meta: { source: "mine" } }, "no id"],
  [{ id: "1.20151E+18", text: "#a" }, "rounded number"],
  [{ tweet_id: "1", timestamp: AT, Inhalt: "#a" }, "no column holds the text"],
  [{ id: 1.5 }, "rounded number"],
  [{ id: "1", created_at: "yesterday" }, 'field createdAt: "yesterday" is not a time'],
  [{ id: "1", text: "x".repeat(1_000_000) }, "the limit eventBytes of 1000000"],
])("rejects record %#", async (record, reason) => {
  expect(await postsOf(record)).toMatchObject({
    posts: [],
    rejected: [{ index: 0, reason: expect.stringContaining(reason) }],
  });
});

test("a bad post in a page costs no other", async () => {
  const { posts, rejected } = await postsOf({ data: [{ text: "no id" }, v2] });
  expect([posts.length, rejected[0].reason]).toEqual([1, expect.stringMatching(/^event 1 of 2 in the record: no id/)]);
});
