import { readFileSync } from "node:fs";
import { buildSchema as parseSchema, findBreakingChanges, findDangerousChanges } from "graphql";
import { expect, test } from "vitest";
import { compile } from "../../config/compile.js";
import { tweetsStream } from "../../presets/tweets/index.js";
import { buildSchema } from "../../server/graphql/build-schema.js";

// `brackish schema` printed this at the release. Replace it only with a schema that passes this test.
const released = parseSchema(readFileSync(new URL("tweets.graphql", import.meta.url), "utf8"));

function breaksIn(tweets) {
  const schema = buildSchema(compile({ streams: { tweets } }));
  const newDefaults = findDangerousChanges(released, schema).filter(({ type }) => type === "ARG_DEFAULT_VALUE_CHANGE");
  return [...findBreakingChanges(released, schema), ...newDefaults].map(({ description }) => description);
}

test("every operation that worked on the released schema still does", () => {
  expect(breaksIn(tweetsStream)).toEqual([]);
});

test("a break would be noticed", () => {
  const views = { ...tweetsStream.views, tweetTotals: { measures: { posts: { op: "count" } } } };
  expect(breaksIn({ ...tweetsStream, views })).toContain("TweetTotalsRow.tweets was removed.");
});
