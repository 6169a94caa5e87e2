import { expect, test } from "vitest";
import { compile } from "../../config/compile.js";
import { tweetsStream } from "../../presets/tweets/index.js";
import { Readiness } from "../../server/http/readiness.js";
import { contextFor, startPipeline } from "../support/layers.js";

const tags = (...names) => ({ hashtags: names.map((tag) => ({ tag })) });

const longPost = (id) => ({
  id,
  text: "#fog and…",
  entities: tags("fog"),
  note_tweet: { text: "#fog and #gulls", entities: tags("fog", "gulls") },
});

/** As version 0.1.0 read a long post. */
const released = {
  ...tweetsStream,
  fields: {
    ...tweetsStream.fields,
    text: { ...tweetsStream.fields.text, version: 1 },
    hashtags: { ...tweetsStream.fields.hashtags, from: (post) => post.entities.hashtags.map(({ tag }) => tag) },
  },
};

async function upgraded(stream) {
  const context = contextFor(released);
  const before = await startPipeline(context);
  await before.send([longPost("1")]);
  await before.pipeline.refresh(false);
  await before.send([longPost("2")]);
  await before.pipeline.stop();
  return startPipeline({ ...context, model: compile({ streams: { events: stream } }) });
}

test("posts that an earlier preset stored answer at once, and get their tags from the next refresh", async () => {
  const { pipeline, rows } = await upgraded(tweetsStream);
  expect(await rows("hashtags")).toEqual([{ hashtag: "fog", tweets: 2 }]);
  expect(await new Readiness(pipeline).status()).toBe("ready");

  pipeline.refreshInBackground();
  await expect
    .poll(() => rows("hashtags"))
    .toEqual([
      { hashtag: "fog", tweets: 2 },
      { hashtag: "gulls", tweets: 2 },
    ]);
  const verdicts = await pipeline.verify(pipeline.serving.snapshot);
  expect(verdicts.map(({ differences }) => differences)).toEqual([0, 0, 0, 0]);
});

test("a node is not ready while one of its views has yet to be built", async () => {
  const views = {
    ...tweetsStream.views,
    languages: { dimensions: { lang: "lang" }, measures: { n: { op: "count" } } },
  };
  const { pipeline } = await upgraded({ ...tweetsStream, views });
  expect(await new Readiness(pipeline).status()).toBe("building views");
});
