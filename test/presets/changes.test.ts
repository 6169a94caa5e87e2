import { expect, test } from "vitest";
import { compile } from "../../config/compile.js";
import { ingest } from "../../layers/master/ingest.js";
import { tweetsStream } from "../../presets/tweets/index.js";
import { blueskyPost, mastodonPost, xPost } from "../inputs/sources/services.js";
import { contextFor, startPipeline } from "../support/layers.js";

const mutable = { ...tweetsStream, mutable: true };

const commit = (operation, n, text = undefined) => {
  const event = JSON.parse(blueskyPost(n, text));
  return { ...event, commit: { ...event.commit, operation, record: text && event.commit.record } };
};
const toot = (event, n, text) => ({ ...JSON.parse(mastodonPost(n, text)), event });
const v2 = (n, text, ...history) => ({ data: { ...JSON.parse(xPost(n, text)).data, edit_history_tweet_ids: history } });
const v1 = (n, text, more = {}) => ({ id_str: n, created_at: "2020-05-17T10:00:00Z", text, ...more });
const edited = { editTweetIds: ["1", "3"] };

/** Each makes #old and #gone, and then edits the one to #new and deletes the other. */
const STORIES = {
  Jetstream: [
    [commit("create", 1, "#old"), commit("create", 2, "#gone")],
    [commit("update", 1, "#new"), commit("delete", 2), commit("delete", 9)],
  ],
  Mastodon: [
    [toot("update", 1, "#old"), toot("update", 2, "#gone")],
    [toot("status.update", 1, "#new"), { stream: ["public"], event: "delete", payload: "2" }],
  ],
  "X v2": [
    [v2(1, "#old", "1"), v2(2, "#gone", "2")],
    [
      { data: { tweet_edit: { tweet: { id: "3" }, initial_tweet_id: "1", edit_tweet_ids: ["1", "3"] } } },
      v2(3, "#new", "1", "3"),
      v2(1, "#old", "1", "3"),
      { data: { delete: { tweet: { id: "2", author_id: "7" }, event_at: "2024-01-01T00:00:00.000Z" } } },
    ],
  ],
  "Twitter v1.1": [
    [v1("1", "#old"), v1("2", "#gone")],
    [
      v1("3", "#new", { edit_history: { initial_tweet_id: "1", edit_tweet_ids: ["1", "3"] } }),
      { delete: { status: { id: 2, id_str: "2", user_id_str: "7" } } },
    ],
  ],
  "an archive and a compliance job": [
    [{ tweet: v1("1", "#old") }, { tweet: v1("2", "#gone") }],
    [
      { tweet: v1("3", "#new", { edit_info: { edit: { editControlInitial: edited } } }) },
      { tweet: v1("1", "#old", { edit_info: { initial: edited } }) },
      { id: "2", action: "delete", created_at: "2020-05-17T10:00:00.000Z", reason: "deleted" },
    ],
  ],
};

test.each(Object.entries(STORIES))(
  "a mutable stream follows the edits and deletions of %s",
  async (_, [posts, changes]) => {
    const { send, rows } = await startPipeline(contextFor(mutable));
    await send(posts);
    expect(await rows("hashtags")).toEqual(["gone", "old"].map((hashtag) => ({ hashtag, tweets: 1 })));
    expect((await send(changes)).rejected).toEqual([]);
    expect([await rows("hashtags"), await rows("tweetTotals")]).toEqual([
      [{ hashtag: "new", tweets: 1 }],
      [{ tweets: 1 }],
    ]);
  },
);

test("the preset as it is skips edits and deletions, and counts X's new id", () => {
  const kept = ([, changes]) => changes.flatMap(tweetsStream.unpack).length;
  expect([STORIES.Jetstream, STORIES.Mastodon, STORIES["Twitter v1.1"]].map(kept)).toEqual([0, 0, 1]);
});

test("a deletion that names no post is rejected", async () => {
  const [stream] = compile({ streams: { tweets: mutable } }).streams;
  const { rejected } = await ingest({ append: async () => 0 }, stream, [{ value: { delete: { status: {} } } }]);
  expect(rejected).toEqual([{ index: 0, reason: expect.stringContaining("does not say which post") }]);
});
