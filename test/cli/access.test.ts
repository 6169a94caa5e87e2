import { expect, test, vi } from "vitest";
import tweetsPreset from "../../presets/tweets/index.js";
import { API_KEY, SECRET, startGuarded, token } from "../server/shops.js";
import { brackish, brackishServer } from "../support/cli.js";
import { scratch } from "../support/scratch.js";
import { tweet } from "../support/server.js";

const input = JSON.stringify(tweet(1, "a"));

test("serve takes its secrets from the environment, and commands send theirs", async () => {
  const folder = scratch();
  const env = { BRACKISH_API_KEY: API_KEY, BRACKISH_JWT_SECRET: SECRET };
  const server = await brackishServer(folder, ["serve", "--jwt-audience", "us", "--limit", "queryDepth=2"], env);
  const run = (credential, ...args) =>
    brackish(folder, [...args, "--url", server.url], { input, env: credential && { BRACKISH_API_KEY: credential } });
  const writer = await token({ scope: "write", aud: "us" });

  expect(await run(writer, "import", "-")).toMatchObject({ code: 0, stdout: expect.stringContaining("1 accepted") });
  expect(await run(writer, "refresh")).toMatchObject({ code: 1, stderr: expect.stringContaining("scope admin") });
  expect(await run(undefined, "import", "-")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Set BRACKISH_API_KEY"),
  });
  expect(await run(API_KEY, "backup", "copy.db")).toMatchObject({ code: 0, stdout: "copy.db has 1 event.\n" });
  expect((await server.graphql("{ hashtags { nodes { tweets } } }")).errors[0].message).toContain("queryDepth of 2");
  const { stdout, stderr } = await server.stop("SIGTERM");
  for (const secret of [API_KEY, SECRET, writer]) expect(stdout + stderr).not.toContain(secret);
});

test("import waits while the server is behind, and then stores every event once", async () => {
  const server = await startGuarded(tweetsPreset);
  vi.spyOn(server.pipeline.serving, "lags").mockReturnValue([{ stream: "tweets", lane: 0, lagSeconds: 61 }]);
  const importing = brackish(scratch(), ["import", "-", "--url", server.url], {
    input,
    env: { BRACKISH_API_KEY: API_KEY },
  });
  await expect.poll(() => server.service.metrics.registry.metrics()).toContain('status="429"');
  server.pipeline.serving.lags.mockRestore();
  expect(await importing).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("1 accepted, 0 duplicates"),
    stderr: expect.stringContaining("is busy"),
  });
});
