import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { brackish } from "../../support/cli.js";
import { scratch } from "../../support/scratch.js";
import { startServer } from "../../support/server.js";
import { importer } from "./importing.js";

const ORDERS = { id: "id", fields: { cents: { type: "integer" } } };

test.each([
  ["the same file", "id,cents,note\n1,5,a\n2,6,\n", []],
  ["the same events as JSON", '{"note":"a","cents":5,"id":1}\n{"id":2,"cents":6}', []],
  ["a changed amount", "id,cents,note\n1,5,a\n2,7,\n3,8,\n", ["2"]],
  ["a change in what no field reads", "id,cents,note\n1,5,b\n", ["1"]],
  ["an id that one file has twice", "id,cents,note\n3,1,\n3,2,\n", ["3"]],
  ["a version that is rejected", "id,cents,note\n1,5,a\n2,much,\n", []],
])("the duplicates that differ, after %s", async (_, second, differing) => {
  const load = importer(ORDERS);
  await load("id,cents,note\n1,5,a\n2,6,\n");
  expect(await load(second)).toMatchObject({ differing });
});

test("import --url names a duplicate that differs, and counts a wrapped file that has grown once", async () => {
  const sales = { fields: ORDERS.fields, unpack: (page) => page.sales, views: {} };
  const { url } = await startServer({ streams: { orders: { ...ORDERS, views: {} }, sales } });
  const folder = scratch();
  const run = (stream, files) => {
    for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
    return brackish(folder, ["import", ...Object.keys(files), "--stream", stream, "--source", "a&b", "--url", url]);
  };

  const changed = await run("orders", { "a.csv": "id,cents\n1,5\n2,6", "b.csv": "id,cents\n1,5\n2,7" });
  expect(changed.stderr).toMatch(/^b\.csv: 1 duplicate with other content.*"2" in line 3.*mutable: true/);

  const grown = await run("sales", { a: '{"sales":[{"cents":1}]}', b: '{"sales":[{"cents":1},{"cents":2}]}' });
  expect(grown.stdout).toContain("b: 1 accepted, 1 duplicate");
});
