import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { tweetsStream } from "../../../../presets/tweets/index.js";
import { localCosmos, sdk, startNode } from "../../../support/cosmos.js";
import { tweet } from "../../../support/server.js";

test("the queries in docs/formats.md read the views from outside", async () => {
  const { settings } = await localCosmos();
  const { pipeline, send } = await startNode(settings, tweetsStream);
  await send([tweet(1, "cosmos", "db"), tweet(2, "cosmos")]);
  await pipeline.refresh(false);
  for (const id of [3, 4, 5]) await send([tweet(id, "cosmos")]);

  const page = readFileSync(new URL("../../../../docs/formats.md", import.meta.url), "utf8");
  const queries = [...page.matchAll(/```sql\n([^`]+)```/g)].map(([, query]) => query);
  const database = sdk(settings).database("db");
  const results = ["control", "batch", "realtime", "realtime"].map(async (container, index) => {
    return (await database.container(`brackish-${container}`).items.query(queries[index]).fetchAll()).resources;
  });
  expect(await Promise.all(results)).toEqual([
    [{ generation: 1, lanes: 3, runs: [expect.objectContaining({ generation: 1, rows: 2 })] }],
    [
      { hashtag: "cosmos", tweets: 2 },
      { hashtag: "db", tweets: 1 },
    ],
    [3],
    [],
  ]);
});
