import { expect, test } from "vitest";
import { compile } from "../../../../config/compile.js";
import { localCosmos, openStore, sdk } from "../../../support/cosmos.js";
import { startInProcess } from "../../../support/in-process.js";
import { contextFor } from "../../../support/layers.js";

const posts = {
  attach: { container: "posts", database: "app" },
  fields: { tag: { type: "string" }, likes: { type: "integer" }, hidden: { type: "boolean" } },
  views: {
    tags: {
      dimensions: { tag: "tag" },
      measures: {
        posts: { op: "count" },
        kinds: { op: "distinct", field: "likes" },
        most: { op: "max", field: "likes" },
      },
    },
  },
};
const ROW = "tag posts kinds most";
const TAGS = `tags(orderBy: [{ tag: ASC }]) { nodes { ${ROW} } }`;
const row = (tag, posts, kinds, most) => ({ tag, posts, kinds, most });

/** The stream was stored append-only, as in format 1, and a node that refreshes only when asked now has `changed`. */
async function restartedWith(changed) {
  const { settings } = await localCosmos();
  const { database } = await sdk(settings).databases.create({ id: "app" });
  const { container } = await database.containers.create({ id: "posts", partitionKey: "/id" });
  const put = (id, tag, likes) => container.items.upsert({ id, tag, likes });
  const shared = contextFor(posts);
  async function start(stream) {
    const model = compile({ streams: { events: stream } });
    return startInProcess(stream, {}, { ...shared, model, store: await openStore(settings, model.streams) });
  }

  const old = await start({ ...posts, mutable: false });
  await Promise.all([put("1", "a", 5), put("2", "a", 7), put("3", "b", 1)]);
  await old.pipeline.refresh(false);
  await put("4", "c", 2);
  await old.pipeline.catchUp();
  await old.pipeline.stop();
  return { put, ...(await start(changed)) };
}

test("until it has a record index, an attached stream answers as before, and subscribers go on from there", async () => {
  const { pipeline, put, data, subscribe } = await restartedWith(posts);
  const stored = [row("a", 2, 2, 7), row("b", 1, 1, 1), row("c", 1, 1, 2)];
  expect([pipeline.state.outdated, await data(`{ ${TAGS} }`)]).toEqual([true, { tags: { nodes: stored } }]);
  expect((await pipeline.verify(pipeline.serving.snapshot))[0]).toMatchObject({ rows: 3, differences: 0 });

  await put("3", "c", 9);
  await pipeline.catchUp();
  const live = await subscribe(`subscription { ${TAGS} }`);
  const changes = await subscribe(`subscription { tagsChanges(initial: true, removals: true) { ${ROW} _gone } }`);
  const countedTwice = [row("a", 2, 2, 7), row("b", 1, 1, 1), row("c", 2, 2, 9)];
  expect((await live()).tags.nodes).toEqual(countedTwice);
  expect((await changes()).tagsChanges).toMatchObject(countedTwice);

  await pipeline.refresh(false);
  expect((await live()).tags.nodes).toEqual([row("a", 2, 2, 7), row("c", 2, 2, 9)]);
  expect((await changes()).tagsChanges).toEqual([{ ...row("b", 0, 0, null), _gone: true }]);
  await put("2", "a", 5);
  expect((await changes()).tagsChanges).toEqual([{ ...row("a", 2, 1, 5), _gone: false }]);
});

test("a stream that gains deletedWhen has other answers, and so waits for them", async () => {
  const { failure } = await restartedWith({ ...posts, mutable: { deletedWhen: { hidden: { eq: true } } } });
  expect(await failure(`{ ${TAGS} }`)).toMatchObject({ code: "VIEW_BUILDING" });
});
