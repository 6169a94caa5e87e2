import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compile } from "../../config/compile.js";
import tweetsPreset from "../../presets/tweets/index.js";
import { brackish } from "../support/cli.js";
import { scratch } from "../support/scratch.js";

const fields = {
  cents: { type: "integer" },
  skus: { type: "string", list: true, from: "items[].sku" },
  kinds: { type: "string", list: true, from: "items[].kind" },
  coupons: { type: "string", list: true, from: "discounts[].code" },
  sku: { type: "string", each: "items" },
  quantity: { type: "integer", each: "items" },
};
const n = { op: "count" };
const configWith = (view) => ({ streams: { orders: { fields, views: { v: { measures: { n }, ...view } } } } });
const revenueBySku = { dimensions: { sku: "skus" }, measures: { revenue: { op: "sum", field: "cents" } } };

test.each([
  [{ dimensions: { a: "skus", b: "kinds" } }, /"skus" and "kinds" come from the same array.*each: "items"/],
  [revenueBySku, /"skus" gets the whole event's amount in "revenue".*each: "items"/],
  [{ where: { skus: { eq: "mug" }, kinds: { eq: "pen" } } }, /met by different elements.*each: "items"/],
  [
    { where: { skus: { eq: "mug" } }, measures: { n: { ...n, where: { kinds: { eq: "pen" } } } } },
    /met by different elements/,
  ],
  [{ each: "items", measures: { spread: { op: "stddev", field: "cents" } } }, /repeated for each element of "items"/],
])("%j gets one warning", (view, warning) => {
  expect(compile(configWith(view)).warnings).toEqual([expect.stringMatching(warning)]);
});

test.each([
  configWith({ dimensions: { a: "skus", b: "coupons" } }),
  configWith({ where: { _or: [{ skus: { eq: "mug" } }, { kinds: { eq: "pen" } }] } }),
  configWith({ each: "items", dimensions: { sku: "sku" }, measures: { units: { op: "sum", field: "quantity" } } }),
  tweetsPreset,
])("config %# gets none", (config) => {
  expect(compile(config).warnings).toEqual([]);
});

test.each(["schema", "import orders.jsonl"])("brackish %s prints a warning beside its output", async (command) => {
  const folder = scratch();
  writeFileSync(join(folder, "brackish.config.json"), JSON.stringify(configWith(revenueBySku)));
  writeFileSync(join(folder, "orders.jsonl"), JSON.stringify({ cents: 5 }));
  const { code, stdout, stderr } = await brackish(folder, command.split(" "));
  expect(code).toBe(0);
  expect(stderr).toContain('streams.orders.views.v: every value of the list "skus"');
  expect(stdout).not.toContain("every value of the list");
});
