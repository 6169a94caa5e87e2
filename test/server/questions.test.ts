import { expect, onTestFinished, test } from "vitest";
import { compile } from "../../config/compile.js";
import { startBrackish } from "../../index.js";
import tweetsPreset from "../../presets/tweets/index.js";
import { exampleOperations } from "../../schema/examples.js";
import { buildSchema } from "../../server/graphql/build-schema.js";
import { scratch } from "../support/scratch.js";
import { clientOf, startServer, tweet } from "../support/server.js";

const CUT = 'where: { hour: { gte: "2025-01-01T09:30Z" } }';
const extensions = { warnings: [{ code: "BOUND_INSIDE_BUCKET", message: expect.stringContaining("`during`") }] };

test("a warning comes with the answer, once, whichever way the question came", async () => {
  const brackish = await startBrackish(tweetsPreset, { data: scratch(), listen: { port: 0 } });
  onTestFinished(() => brackish.close());
  await brackish.ingest("tweets", [tweet(1, "a")], { wait: true });
  const client = clientOf(brackish.url);
  const { subscribe } = client.socket();
  const field = `hashtagsPerHour(${CUT}) { totalCount }`;
  const changes = `subscription { hashtagsPerHourChanges(${CUT}, initial: true) { tweets } }`;
  const firstOf = async (messages) => (await messages.next()).value;
  const ways = {
    "the fast path": () => client.graphql(`{ ${field} again: ${field} }`),
    "its cache": () => client.graphql(`{ ${field} again: ${field} }`),
    Apollo: () => client.graphql(`{ ${field} tweets { totalCount } }`),
    "a query on a socket": () => subscribe(`{ ${field} }`).next(),
    "a live result": () => subscribe(`subscription { ${field} }`).next(),
    "a shared one": () => subscribe(`subscription { ${field} }`).next(),
    "changed rows": () => subscribe(changes).next(),
    "the library's query": () => brackish.query(`{ ${field} }`),
    "its subscription": () => firstOf(brackish.subscribe(`subscription { ${field} }`)),
  };
  for (const [way, ask] of Object.entries(ways)) {
    expect(await ask(), way).toEqual({ data: expect.any(Object), extensions });
  }
  expect(await client.graphql("{ hashtagsPerHour { totalCount } }")).toEqual({ data: expect.any(Object) });
});

test("a filter's size and each further step count against the limits", async () => {
  const server = await startServer({ ...tweetsPreset, limits: { queryCost: 1999, listLength: 2000 } });
  const messageOf = async (...request) => (await server.graphql(...request)).errors?.[0].message;
  const filtered = (where) =>
    messageOf("query ($where: HashtagsWhere) { hashtags(where: $where) { totalCount } }", { where });
  const nested = (depth) => (depth === 0 ? { tweets: { gt: 1 } } : { _not: nested(depth - 1) });
  expect(await filtered(nested(10))).toBeUndefined();
  expect(await filtered(nested(500))).toContain("queryDepth");
  expect(await filtered({ _or: Array(1000).fill(nested(0)) })).toContain("queryFields");
  expect(await filtered({ _or: [{ _not: { tweets: { in: Array(2001).fill(1) } } }] })).toContain("listLength");

  const asking = (args, fields = "tweets") =>
    messageOf(
      `{ hashtagsPerHour(last: "PT6H" ${args}) { nodes { ...Row } } } fragment Row on HashtagsPerHourRow { ${fields} }`,
    );
  expect(await asking("cumulative: false")).toBeUndefined();
  for (const request of [
    ['rolling: "PT2H"'],
    ["cumulative: true"],
    ["perGroup: { by: [HOUR] }"],
    ["groupBy: [HASHTAG], orderBy: { _change: { tweets: DESC } }"],
    ["groupBy: [HASHTAG]", "_previous { tweets }"],
    ["", "_share { tweets }"],
  ]) {
    expect(await asking(...request), request.join(" ")).toContain("queryCost");
  }
});

test("the playground's example shows what is rising, and changed rows refuse what they cannot keep true", async () => {
  const server = await startServer();
  const ago = (hours, ...post) => ({
    ...tweet(...post),
    created_at: new Date(Date.now() - hours * 3_600_000).toISOString(),
  });
  await server.ingest([ago(9, 1, "old"), ago(9, 2, "old"), ago(1, 3, "old"), ago(1, 4, "old", "new")]);
  const example = exampleOperations(server.pipeline.context.model).find((text) => text.includes("query Rising"));
  expect((await server.data(example)).hashtagsPerHour.nodes).toEqual([
    { hashtag: "new", tweets: 1, _previous: { tweets: 0 }, _change: { tweets: 1 } },
    { hashtag: "old", tweets: 2, _previous: { tweets: 2 }, _change: { tweets: 0 } },
  ]);

  const { subscribe } = server.socket();
  const errorOf = async (field) => (await subscribe(`subscription { ${field} }`).next()).errors[0].message;
  expect(await errorOf("hashtagsChanges(initial: true) { _share { tweets } }")).toContain("Use a live result");
  expect(await errorOf('hashtagsPerHourChanges(last: "PT6H") { tweets }')).toContain("needs `removals: true`");
});

test("views may be named like the types that another view has for its comparisons", () => {
  const view = tweetsPreset.streams.tweets.views.hashtagsPerHour;
  const endings = ["", "Share", "Previous", "Change", "ShareSort", "PreviousSort", "ChangeSort", "PerGroup"];
  const names = [...endings.map((ending) => `sales${ending}`), "timeRange", "weekday", "time"];
  const views = Object.fromEntries(names.map((name) => [name, view]));
  const schema = buildSchema(compile({ streams: { tweets: { ...tweetsPreset.streams.tweets, views } } }));
  expect(Object.keys(schema.getQueryType().getFields())).toEqual(expect.arrayContaining(names));
});
