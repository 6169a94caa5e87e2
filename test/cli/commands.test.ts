import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { brackish, brackishServer } from "../support/cli.js";
import { scratch } from "../support/scratch.js";
import { tweet } from "../support/server.js";

const TOP = "{ hashtags { nodes { hashtag tweets } } }";
const lines = (...records) =>
  records.map((record) => `${typeof record === "string" ? record : JSON.stringify(record)}\n`).join("");

function folderWith(files = {}) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

test.each(["the data folder", "a server"])("every command works on %s", async (target) => {
  const folder = folderWith({
    "a.txt": lines(tweet(1, "a", "b"), "{broken \x1b[2J", { limit: {} }, { text: "no id" }, tweet(2, "a")),
    "b.bin": gzipSync("Tweet ID;Date;Text;Lang\n2;03/04/2025;#dup;en\n3;03/04/2025;#A;en\n"),
  });
  const url = target === "a server" ? ["--url", (await brackishServer(folder, ["serve"])).url] : [];
  const run = (args, options) => brackish(folder, [...args, ...url], options);

  const imported = await run(["import", "a.txt", "missing", "b.bin", "-", "--date-order", "dmy"], {
    input: lines(tweet(4)),
  });
  expect(imported).toEqual({
    code: 1,
    stdout: lines(
      "a.txt: 2 accepted, 0 duplicates, 1 skipped, 2 rejected",
      "b.bin: 1 accepted, 1 duplicate, 0 skipped, 0 rejected",
      "standard input: 1 accepted, 0 duplicates, 0 skipped, 0 rejected",
    ),
    stderr: expect.stringMatching(
      /^a.txt: line 2: not valid JSON.*\na.txt: line 4: no id.*\nmissing: no such file\nb.bin: 1 duplicate with other content.*\n$/,
    ),
  });
  expect(imported.stderr).not.toContain("\x1b");

  const top = await run(["query", TOP]);
  expect([top.code, JSON.parse(top.stdout).data.hashtags.nodes]).toEqual([
    0,
    [
      { hashtag: "a", tweets: 3 },
      { hashtag: "b", tweets: 1 },
    ],
  ]);
  expect(await run(["query", "{ nope }"])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("GRAPHQL_VALIDATION_FAILED"),
  });
  expect((await run(["query", TOP, "--format", "csv"])).stdout).toBe("hashtag,tweets\na,3\nb,1\n");
  expect(await run(["query", "{ nope }", "--format", "table"])).toEqual({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining('Cannot query field "nope"'),
  });
  expect((await run(["status"])).stdout).toContain("4 (0 in batch, 4 in real time)");
  expect(await run(["refresh", "--full"])).toMatchObject({
    code: 0,
    stdout: "Generation 1 is live, with 4 events in batch.\n",
  });
  expect(JSON.parse((await run(["status", "--json"])).stdout)).toMatchObject({
    generation: 1,
    streams: [{ batchEvents: 4 }],
  });
  expect(await run(["verify"])).toMatchObject({ code: 0, stdout: expect.stringContaining("hashtags: 2 rows, exact") });
  expect((await run(["schema"])).stdout).toContain("type HashtagsRow {");
});

const CONFIG = (views) => `import { defineConfig, type StreamConfig } from "brackish";
import { tweetsStream } from "brackish/presets/tweets";
const orders: StreamConfig = { id: "id", fields: { cents: { type: "integer" } }, views: { ${views} } };
export default defineConfig({ streams: { orders, tweets: tweetsStream } });`;

test("a TypeScript config is found and loaded, and a view added later is backfilled", async () => {
  const folder = folderWith({ "brackish.config.ts": CONFIG(""), "orders.csv": "id,cents\n1,250\n2,50\n" });
  expect((await brackish(folder, ["import", "orders.csv"])).stderr).toContain(
    "Choose one with --stream: orders, tweets.",
  );
  expect((await brackish(folder, ["import", "orders.csv", "--stream", "orders"])).code).toBe(0);
  writeFileSync(
    join(folder, "brackish.config.ts"),
    CONFIG('sales: { measures: { revenue: { op: "sum", field: "cents" } } }'),
  );
  expect((await brackish(folder, ["status"])).stdout).toContain("sales (waits for a refresh)");
  const { stdout } = await brackish(folder, ["query", "{ sales { nodes { revenue } } }"]);
  expect(JSON.parse(stdout).data.sales.nodes).toEqual([{ revenue: 300 }]);
});

test("verify exits with 1 when a field function is not pure", async () => {
  const stream = `{ id: "id", fields: { pid: { type: "integer", from: () => process.pid } },
    views: { pids: { dimensions: { pid: "pid" }, measures: { n: { op: "count" } } } } }`;
  const folder = folderWith({ "impure.mjs": `export default { streams: { events: ${stream} } };` });
  const env = { BRACKISH_CONFIG: "impure.mjs", BRACKISH_DATA: "elsewhere" };
  await brackish(folder, ["import", "-"], { input: '{"id":1}', env });
  expect(await brackish(folder, ["verify"], { env })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("pids: 1 row, 2 differences"),
  });
  expect(readdirSync(folder)).toEqual(["elsewhere", "impure.mjs"]);
});

test("what stands in the way is said in one line", async () => {
  const folder = folderWith({ "bad.json": "{", "none.mjs": "export const config = {};" });
  const { url } = await brackishServer(folder, ["serve"]);
  const refusals = [
    [["serve", "--port", new URL(url).port, "--data", "other"], "is in use. Choose another with --port"],
    [["serve", "--port", "0"], "The data folder .brackish is in use by process"],
    [["import", "x"], `reach it with --url ${url}`],
    [["serve", "--refresh-every", "10"], "like 30s, 10m"],
    [["status", "--data", "nowhere"], "There is no data folder nowhere"],
    [["schema", "--config", "bad.json"], "bad.json cannot be loaded"],
    [["schema", "--config", "none.mjs"], "no default export"],
    [["status", "--url", `${url}/wrong`], "No such route"],
  ];
  for (const [args, message] of refusals) {
    const { code, stdout, stderr } = await brackish(folder, args);
    expect({ code, stdout, lines: stderr.trimEnd().split("\n") }).toEqual({
      code: 1,
      stdout: "",
      lines: [expect.stringContaining(message)],
    });
  }
});

test("another host than loopback needs a credential or --public", async () => {
  // That role needs Cosmos DB, so this could not start listening even without the check.
  const { stderr } = await brackish(scratch(), ["serve", "--host", "0.0.0.0", "--role", "api"]);
  expect(stderr).toContain("Set BRACKISH_API_KEY, or add --public");
});

test("acknowledged events survive SIGKILL, and SIGTERM exits cleanly", async () => {
  const folder = scratch();
  const killed = await brackishServer(folder, ["serve"]);
  await killed.post(
    "/ingest/tweets",
    "application/x-ndjson",
    lines(...Array.from({ length: 5000 }, (_, id) => tweet(id, "a"))),
  );
  await killed.stop("SIGKILL");
  expect((await brackish(folder, ["status", "--url", killed.url])).stderr).toContain(
    'Is "brackish serve" running there?',
  );

  const server = await brackishServer(folder, ["serve"]);
  expect((await server.data(TOP)).hashtags.nodes).toEqual([{ hashtag: "a", tweets: 5000 }]);
  await server.socket().subscribe("subscription { hashtags { totalCount } }").next();
  expect(await server.stop("SIGTERM")).toMatchObject({ code: 0, stderr: "" });
});

test.each([
  ["--refresh-every", "100ms"],
  ["--refresh-after", "2"],
])("serve %s %s refreshes by itself", async (...option) => {
  const server = await brackishServer(scratch(), ["serve", ...option]);
  await server.ingest([tweet(1), tweet(2)]);
  await expect
    .poll(async () => (await server.data("{ tweetTotals(layer: BATCH) { nodes { tweets } } }")).tweetTotals.nodes)
    .toEqual([{ tweets: 2 }]);
});

test("the demo moves by itself, every example in its playground runs, and it leaves nothing behind", async () => {
  const [folder, temporary] = [scratch(), scratch()];
  const demo = await brackishServer(folder, ["demo"], { TMPDIR: temporary, BRACKISH_DATA: "real" });
  const examples = await (await fetch(`${demo.url}/graphiql/examples.json`)).json();
  expect(examples.filter((example) => example.includes("subscription "))).toHaveLength(2);
  const { subscribe } = demo.socket();
  for (const example of examples)
    expect(await subscribe(example).next(), example).toEqual({ data: expect.any(Object) });

  expect((await demo.stop("SIGINT")).code).toBe(0);
  expect([readdirSync(temporary), existsSync(join(folder, "real"))]).toEqual([[], false]);
});

test.each(["serve", "demo", "init", "import", "query", "refresh", "status", "verify", "schema"])(
  "%s --help gives an example",
  async (command) => {
    expect(await brackish(scratch(), [command, "--help"])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`Examples:\n  brackish ${command}`),
    });
  },
);
