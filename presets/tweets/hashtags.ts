import { createRequire } from "node:module";
import type twitterText from "twitter-text";
import { COLUMNS } from "./columns.js";
import { dig, listOf, type JsonObject } from "./json.js";
import { blueskyRecord, textOf } from "./post.js";

let loaded: typeof twitterText | undefined;

/** The post's own list of tags if it has one, even an empty one; otherwise the tags in its text. */
export function hashtagsOf(post: JsonObject): string[] {
  const tags = new Set<string>();
  for (const tag of structuredTags(post) ?? writtenTags(post)) if (typeof tag === "string") tags.add(normalised(tag));
  tags.delete("");
  return [...tags];
}

/** Most tags need nothing done, and finding that out is far cheaper than doing it. */
function normalised(tag: string): string {
  if (/^[a-z\d_]*$/.test(tag)) return tag;
  return tag
    .normalize("NFC")
    .toLowerCase()
    .replace(/^[#＃]/, "");
}

function structuredTags(post: JsonObject): readonly unknown[] | undefined {
  const facets = listOf(blueskyRecord(post)?.facets);
  if (facets) {
    const features = facets.flatMap((facet) => listOf(dig(facet, "features")) ?? []);
    return features
      .filter((each) => dig(each, "$type") === "app.bsky.richtext.facet#tag")
      .map((each) => dig(each, "tag"));
  }
  const tags =
    listOf(dig(post.extended_tweet, "entities", "hashtags")) ??
    listOf(dig(post.entities, "hashtags")) ??
    listOf(post.tags) ??
    listOf(post.hashtags);
  // Twitter v1.1 says `text`, X v2 `tag` and Mastodon `name`.
  return tags?.map((tag) => dig(tag, "text") ?? dig(tag, "tag") ?? dig(tag, "name") ?? tag);
}

function writtenTags(post: JsonObject): readonly string[] {
  const text = textOf(post);
  if (typeof text === "string") return tagsInText(text);
  // An export without the text may still have a column like "a, b" or "['a', 'b']".
  const cell = COLUMNS.hashtags.of(post);
  return typeof cell === "string" ? cell.split(/[\s,;|[\]'"#]+/) : [];
}

function tagsInText(text: string): string[] {
  if (!/[#＃]/.test(text)) return [];
  // Loaded on first use: it takes longer to load than most commands take to run.
  loaded ??= createRequire(import.meta.url)("twitter-text") as typeof twitterText;
  return loaded.extractHashtags(text);
}
