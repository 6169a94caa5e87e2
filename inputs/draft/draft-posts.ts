import { tweetsStream } from "../../presets/tweets/index.js";
import { isNote } from "../../presets/tweets/post.js";
import type { Draft } from "./draft.js";
import type { Event, Sample } from "./sample.js";
import { Code } from "./source-text.js";

const RECORDS_TRIED = 200;

/** Keys that the services' posts and their exports have, and other events with a text do not. */
const POST_KEYS = [
  /^(?:id_str|tweet[ _]?(?:id|text)?|full_text|entities|edit_history_tweet_ids|retweet_?count)$/i,
  /^(?:did|reblogs_count)$/,
];

/** How snscrape and Bluesky name a post's kind. */
const POST_KIND = /^snscrape\.modules\.(?:twitter|mastodon)\.|^at:\/\/.*\/app\.bsky\.feed\.post\//;

/** The tweets preset, if the sample is posts: most of its events have a text, and some a service's keys. */
export function draftPosts({ records }: Sample): Draft | undefined {
  const posts = records.slice(0, RECORDS_TRIED).flatMap(postsIn);
  const withText = posts.filter((post) => typeof tweetsStream.fields.text.from(post) === "string");
  if (!withText.some(isFromService) || withText.length * 2 < posts.length) return undefined;
  return {
    imports: ['import { tweetsStream } from "brackish/presets/tweets";'],
    stream: new Code("{ ...tweetsStream, views: { ...tweetsStream.views } }"),
    summary: "These are posts, so it builds on the tweets preset.",
    doubts: [],
    query: "{ hashtags { nodes { hashtag tweets } } }",
  };
}

function isFromService(post: Event): boolean {
  const kind = post._type ?? post.uri;
  if (typeof kind === "string" && POST_KIND.test(kind)) return true;
  return isNote(post) || Object.keys(post).some((key) => POST_KEYS.some((pattern) => pattern.test(key)));
}

function postsIn(record: Event): Event[] {
  try {
    return tweetsStream.unpack(record).filter((post): post is Event => typeof post === "object" && post !== null);
  } catch {
    return [];
  }
}
