import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { configOf, serviceNamed } from "../../../cli/options/follow-config.js";
import { tweetsStream } from "../../../presets/tweets/index.js";
import { brackish } from "../../support/cli.js";
import { scratch } from "../../support/scratch.js";
import { startServer } from "../../support/server.js";
import { blueskyPost, blueskyTime, fakeJetstream, fakeMastodon, fakeX, mastodonPost, TOKENS } from "./services.js";

const MAIN = fileURLToPath(new URL("../../../dist/cli/main.js", import.meta.url));
const TOP = "{ hashtags { nodes { hashtag tweets } } }";
const SOURCES = "{ serviceStatus { streams { sources { service connected accepted duplicates cursor } } } }";

/** Starts `brackish follow`. `stop` sends SIGTERM, and resolves to how it ended. */
function follow(cwd, args) {
  const child = spawn(process.execPath, [MAIN, "follow", ...args], { cwd, env: TOKENS });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  const exited = once(child, "close").then(([code]) => ({ code, ...output }));
  onTestFinished(async () => void (child.kill("SIGKILL"), await exited));
  return { stop: () => (child.kill("SIGTERM"), exited) };
}

test("follows into the data folder with the config's settings, and stores all that it has at SIGTERM", async () => {
  const [folder, mastodon] = [scratch(), await fakeMastodon()];
  const sources = JSON.stringify({ mastodon: { address: mastodon.address, tags: ["overridden"] } });
  writeFileSync(
    join(folder, "brackish.config.mjs"),
    `import { tweetsStream } from "brackish/presets/tweets";
     export default { streams: { tweets: { ...tweetsStream, sources: ${sources} } } };`,
  );
  const follower = follow(folder, ["mastodon", "--tag", "tea", "--tag", "čaj"]);
  const connection = await mastodon.connection(0);
  await expect.poll(() => connection.received.map(({ tag }) => tag)).toEqual(["tea", "čaj"]);
  connection.send(mastodonPost(1, "#tea"));
  await connection.heartbeat();
  expect(await follower.stop()).toMatchObject({
    code: 0,
    stdout: "mastodon, over all runs: 1 accepted, 0 duplicates, 0 skipped, 0 rejected, 0 gaps\n",
  });
  const { stdout } = await brackish(folder, ["status"]);
  expect(stdout).toMatch(/events +1 .*mastodon +not connected, stored up to .*1 accepted/s);
});

test("with --url keeps its cursor in the server, whose own source goes on from there", async () => {
  const [dataFolder, jetstream] = [scratch(), await fakeJetstream()];
  const server = await startServer(undefined, dataFolder);
  const follower = follow(scratch(), ["bluesky", "--address", jetstream.address, "--url", server.url]);
  jetstream.history = [blueskyPost(10), blueskyPost(20)];
  (await jetstream.connection(0)).send(JSON.stringify(JSON.parse(jetstream.history[0]), null, 2));
  await expect.poll(async () => (await server.data(TOP)).hashtags.nodes).toEqual([{ hashtag: "brackish", tweets: 1 }]);
  expect((await follower.stop()).code).toBe(0);
  expect((await server.data(SOURCES)).serviceStatus.streams[0].sources).toEqual([
    { service: "BLUESKY", connected: false, accepted: 1, duplicates: 0, cursor: new Date(blueskyTime(10)).toJSON() },
  ]);
  await server.close();

  const sources = { bluesky: { address: jetstream.address } };
  const next = await startServer({ streams: { tweets: { ...tweetsStream, sources } } }, dataFolder);
  await expect.poll(async () => (await next.data(TOP)).hashtags.nodes).toEqual([{ hashtag: "brackish", tweets: 2 }]);
});

test("the server stores no state that a follower could not read", async () => {
  const server = await startServer();
  const codeOf = async (stream, json) => {
    const swap =
      "mutation ($stream: String!, $json: String!) { swapSourceState(stream: $stream, service: X, json: $json) }";
    return (await server.graphql(swap, { stream, json })).errors[0].extensions.code;
  };
  expect([await codeOf("tweets", "{}"), await codeOf("tweets", '{"format":2}'), await codeOf("no", "{}")]).toEqual([
    "BAD_USER_INPUT",
    "FORMAT_TOO_NEW",
    "UNKNOWN_STREAM",
  ]);
});

test("exits with 1 when its token is refused, and does not show it", async () => {
  const { address } = await fakeX();
  const env = { X_BEARER_TOKEN: "a-wrong-secret" };
  const { code, stdout, stderr } = await brackish(scratch(), ["follow", "x", "--address", address], { env });
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/^brackish: x: .* answered 401 .*check the token in X_BEARER_TOKEN.*Bearer \[token\]\.\n$/);
});

test.each([
  ["twitter", {}, 'There is no source "twitter". The sources are: x, bluesky, mastodon.'],
  ["mastodon", { tag: ["two words"] }, "mastodon needs --address.\n--tag: expected one hashtag"],
  ["bluesky", { tag: ["tea"] }, "bluesky does not take --tag."],
  ["bluesky", { address: "127.0.0.1:1" }, "--address: expected an address that starts with wss:// or ws://"],
])("says what is wrong with %s and %j", (source, flags, problem) => {
  expect(() => configOf(serviceNamed(source), undefined, flags)).toThrow(problem);
});
