import { expect, test } from "vitest";
import { brackishServer } from "../support/cli.js";
import { scratch } from "../support/scratch.js";
import { tweet } from "../support/server.js";
import { openPage } from "./chromium.js";
import { dashboardOn } from "./pages.js";

test("an empty service says how to add data, posts move the bars, and Refresh moves them into batch", async () => {
  const server = await brackishServer(scratch(), ["serve", "--refresh-every", "3h"]);
  const page = await openPage(server.url);
  const { card, pipeline, ranking, bars } = dashboardOn(page);
  const refresh = () => page.getByRole("button", { name: "Refresh", exact: true }).press("Enter");
  const total = () => card("Tweet totals").locator("strong").innerText();
  expect(await page.getByLabel("curl command").innerText()).toContain(`${server.url}/ingest/tweets`);
  await expect.poll(pipeline).toMatchObject({ Master: "0", "Last refresh": "None yet", "Next refresh": "in 2 h" });

  await server.ingest([tweet(1, "a", "b"), tweet(2, "a")]);
  await expect
    .poll(() => bars("Hashtags"))
    .toEqual({
      realtime: [
        [0, 100],
        [0, 50],
      ],
    });
  await refresh();
  await expect
    .poll(() => bars("Hashtags"))
    .toEqual({
      batch: [
        [0, 100],
        [0, 50],
      ],
    });

  await server.ingest([tweet(3, "b"), tweet(4, "b"), tweet(5, "b")]);
  await expect.poll(() => ranking("Hashtags")).toEqual(["b 4", "a 2"]);
  await expect
    .poll(() => bars("Hashtags"))
    .toEqual({
      batch: [
        [0, 25],
        [0, 50],
      ],
      realtime: [[25, 100]],
    });
  await expect.poll(pipeline).toMatchObject({ Master: "5", Batch: "2", "Real time": "3", Generation: "1" });
  await expect.poll(total).toBe("5");

  const watched = await page.locator(".tile strong, text.value").evaluateAll((totals) => {
    const seen = (globalThis.changedTotals = []);
    for (const each of totals) {
      const before = each.textContent;
      const observer = new MutationObserver(() => each.textContent !== before && seen.push(each.textContent));
      observer.observe(each, { characterData: true, childList: true, subtree: true });
    }
    return totals.length;
  });
  expect(watched).toBeGreaterThanOrEqual(3);
  await refresh();
  await expect
    .poll(() => bars("Hashtags"))
    .toEqual({
      batch: [
        [0, 100],
        [0, 50],
      ],
    });
  await expect.poll(pipeline).toMatchObject({ Master: "5", Batch: "5", "Real time": "0", Generation: "2" });
  expect(await ranking("Hashtags")).toEqual(["b 4", "a 2"]);
  expect(await page.evaluate(() => globalThis.changedTotals)).toEqual([]);
});

test("markup in a hashtag stays text, in a chart, its tip, its table and a filter, on a phone", async () => {
  const markup = '"}<img src=x onerror=alert(1)></text><script>alert(2)</script>';
  const server = await brackishServer(scratch(), ["serve"]);
  await server.ingest([tweet(1, markup), tweet(2, markup, "plain")]);
  const page = await openPage(server.url, { viewport: { width: 360, height: 700 }, colorScheme: "dark" });
  const { card, ranking, table } = dashboardOn(page);
  const hashtags = card("Hashtags");

  await expect.poll(() => ranking("Hashtags")).toEqual([`${markup.slice(0, 17)}… 2`, "plain 1"]);
  await hashtags.getByRole("application").focus();
  await expect.poll(() => hashtags.locator(".tip").innerText()).toContain(markup);
  await page.keyboard.press("ArrowLeft");
  await expect.poll(() => hashtags.locator(".tip").innerText()).toContain("plain");

  await hashtags.getByRole("button", { name: "Table" }).press("Enter");
  await hashtags.getByRole("button", { name: "Subscription" }).press("Enter");
  await hashtags.getByLabel("Hashtag starts with").fill(markup);
  await expect.poll(() => table("Hashtags")).toEqual([[markup, "0", "2", "2"]]);
  expect(await hashtags.locator("pre").innerText()).toContain(JSON.stringify(markup));
  expect(await page.locator("main img, main script").count()).toBe(0);
  expect(await page.locator("html").evaluate((html) => html.scrollWidth)).toBe(360);

  const policy = (await fetch(server.url)).headers.get("content-security-policy");
  expect(policy).toContain("default-src 'none'");
  expect(policy).not.toContain("unsafe");
});

test("a restart is shown, and then the page goes on without a reload", async () => {
  const folder = scratch();
  const before = await brackishServer(folder, ["serve"]);
  await before.ingest([tweet(1, "a")]);
  // The kill also cuts off whatever request is under way.
  const tolerated = /^WebSocket connection to .* failed|net::ERR_(?:EMPTY_RESPONSE|CONNECTION_(?:RESET|REFUSED))/;
  const page = await openPage(before.url, { tolerated });
  const { connection, ranking } = dashboardOn(page);
  await expect.poll(() => ranking("Hashtags")).toEqual(["a 1"]);

  await before.stop("SIGKILL");
  await expect.poll(connection).toBe("Reconnecting");
  expect(await page.getByRole("alert").innerText()).toContain("the last numbers");
  expect(await ranking("Hashtags")).toEqual(["a 1"]);

  const after = await brackishServer(folder, ["serve", "--port", new URL(before.url).port]);
  await after.ingest([tweet(2, "a")]);
  await expect.poll(() => ranking("Hashtags")).toEqual(["a 2"]);
  expect(await connection()).toBe("Live");
  expect(await page.getByRole("alert").count()).toBe(0);
});
