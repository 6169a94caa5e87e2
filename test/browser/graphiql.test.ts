import { expect, test } from "vitest";
import { brackishServer } from "../support/cli.js";
import { scratch } from "../support/scratch.js";
import { tweet } from "../support/server.js";
import { openPage } from "./chromium.js";
import { dashboardOn, playgroundOn } from "./pages.js";

test("every tab of the playground runs, a subscription delivers, and nothing is fetched from elsewhere", async () => {
  const server = await brackishServer(scratch(), ["serve"]);
  await server.ingest([tweet(1, "first")]);
  const page = await openPage(`${server.url}/graphiql`);

  const { editor, result, execute } = playgroundOn(page);
  async function run(tab) {
    await page.locator(".graphiql-tab-button", { hasText: tab }).click();
    await expect.poll(editor).toContain(tab);
    await execute();
  }

  const tabs = {
    TopTen: "totalCount",
    Layers: "merged",
    OverTime: "minute",
    Events: "createdAt",
    Rising: "hashtagsPerHour",
    Refresh: "refreshBatch",
    Live: "first",
  };
  for (const [tab, expected] of Object.entries(tabs)) {
    await run(tab);
    await expect.poll(result, { message: tab }).toContain(`"${expected}"`);
  }
  await server.ingest([tweet(2, "pushed")]);
  await expect.poll(result).toContain('"pushed"');
});

test("a chart's link opens its subscription, on a first visit and beside the tabs of an earlier one", async () => {
  const server = await brackishServer(scratch(), ["serve"]);
  await server.ingest([tweet(1, "alpha", "beta")]);
  const page = await openPage(server.url);
  const { editor, result, execute } = playgroundOn(page);

  for (const [prefix, hashtag] of [
    ["al", "alpha"],
    ["be", "beta"],
  ]) {
    await page.goto(`${server.url}/?hashtags.where.hashtag=${prefix}`);
    await dashboardOn(page).card("Hashtags").getByRole("link", { name: "Open in GraphiQL" }).click();
    await expect.poll(editor).toContain(`"${prefix}"`);
    await execute();
    await expect.poll(result).toContain(`"${hashtag}"`);
  }
});
