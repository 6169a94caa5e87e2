import { defineConfig, type StreamConfig } from "../../index.js";
import { changesIn } from "./changes.js";
import { hashtagsOf } from "./hashtags.js";
import type { JsonObject } from "./json.js";
import { languageOf, requiredIdOf, textOf, timeOf } from "./post.js";
import { postsIn } from "./unpack.js";

const tweets = { op: "count", description: "How many posts there are." } as const;
const hashtag = { field: "hashtags", description: "A hashtag: NFC-normalised, in lower case, without #." } as const;

function unpack(record: JsonObject, stream?: { readonly mutable: boolean }): readonly unknown[] {
  return stream?.mutable ? changesIn(record) : postsIn(record);
}

/**
 * Posts from Twitter, X, Bluesky and Mastodon. When any field's function reads differently, raise the version of `text`.
 * No view uses that field, so the next refresh reads all posts again, and the views go on answering meanwhile.
 */
export const tweetsStream = {
  description: "Posts from Twitter, X, Bluesky or Mastodon.",
  unpack,
  id: requiredIdOf,
  fields: {
    createdAt: { type: "time", from: timeOf, version: 1, description: "When the post was made." },
    text: { type: "string", from: textOf, version: 2, description: "The post's text. For Mastodon it is HTML." },
    lang: {
      type: "string",
      from: languageOf,
      version: 1,
      description: "The post's language, as its service gives it.",
    },
    hashtags: {
      type: "string",
      list: true,
      from: hashtagsOf,
      version: 1,
      description: "The post's hashtags, each once.",
    },
  },
  views: {
    tweetTotals: { description: "The number of all posts.", measures: { tweets } },
    hashtags: { description: "Posts by hashtag.", dimensions: { hashtag }, measures: { tweets } },
    tweetsPerMinute: {
      description: "Posts by the minute in which they were made.",
      dimensions: { minute: { field: "createdAt", grain: "minute" } },
      measures: { tweets },
    },
    hashtagsPerHour: {
      description: "Posts by hashtag and by the hour in which they were made.",
      dimensions: { hashtag, hour: { field: "createdAt", grain: "hour" } },
      measures: { tweets },
    },
  },
} as const satisfies StreamConfig;

export default defineConfig({ streams: { tweets: tweetsStream } });
