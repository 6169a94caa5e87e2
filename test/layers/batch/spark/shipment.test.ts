import { mkdirSync, realpathSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { compile } from "../../../../config/compile.js";
import { shipperOf } from "../../../../layers/batch/spark/shipment.js";
import { Imports } from "../../../../runtime/imports.js";
import { orders } from "../../../support/orders.js";
import { scratch } from "../../../support/scratch.js";

function project(files) {
  const folder = realpathSync(scratch());
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
    utimesSync(join(folder, name), 0, 0);
  }
  return folder;
}

function shipper(origin, master, env = {}) {
  const model = { ...compile({ streams: { orders }, spark: { master } }), origin };
  return shipperOf(model, { cosmos: { endpoint: "http://127.0.0.1", database: "db" }, dataFolder: "data" }, env);
}

test("a config goes with what it imports, and with nothing else of its folder", () => {
  const folder = project({
    "package.json": "{}",
    ".env": "SECRET=1",
    "unused.ts": "",
    "config.ts": `import { a } from "./lib/a.js"; import "@acme/geo/zones"; import type { T } from "absent"; // from "./nowhere"`,
    "lib/a.ts": `export * from '../rates.json'; const b = require("./b"); import("node:path");`,
    "lib/b/index.cjs": "",
    "rates.json": "{}",
    "workspace/geo/package.json": `{ "dependencies": { "tiny": "1" }, "optionalDependencies": { "other-os": "1" } }`,
    "workspace/geo/zones.js": "",
    "workspace/geo/zones.js.map": "",
    "workspace/geo/.npmrc": "",
    "node_modules/tiny/package.json": "{}",
    "node_modules/@acme/unused/package.json": "{}",
  });
  symlinkSync(join(folder, "workspace/geo"), join(folder, "node_modules/@acme/geo"));
  const imports = new Imports("/elsewhere");
  imports.addModule(join(folder, "config.ts"));
  const named = (paths) => [...paths].map((path) => relative(folder, path));
  expect(named(imports.files).sort()).toEqual([
    "config.ts",
    "lib/a.ts",
    "lib/b/index.cjs",
    "node_modules/tiny/package.json",
    "package.json",
    "rates.json",
    "workspace/geo/package.json",
    "workspace/geo/zones.js",
  ]);
  expect([...imports.links].map(named)).toEqual([["node_modules/@acme/geo", "workspace/geo"]]);
});

test("executors get the variables that the config names, and no others", async () => {
  const folder = project({ "config.ts": `import "./salt"`, "salt.ts": "const { SALT } = process.env" });
  const env = { SALT: "s", BRACKISH_API_KEY: "k", AZURE_STORAGE_CONNECTION_STRING: "c" };
  const { setup } = await shipper({ file: join(folder, "config.ts") }, "local", env)();
  expect(setup.env).toEqual({ SALT: "s", AZURE_STORAGE_CONNECTION_STRING: "c", TZ: expect.any(String) });
});

test("a config that cannot be sent says what to do", async () => {
  await expect(shipper(undefined, "yarn")()).rejects.toThrow(/passed as an object.*configFile/);

  const file = join(project({ "config.ts": `import { readFileSync } from "node:fs"` }), "config.ts");
  await expect(shipper({ file }, "yarn")()).rejects.toThrow(/config\.ts reads this machine through node:fs\. Import/);
  const here = shipper({ file }, "local[2]");
  expect((await here()).tarball).toBeUndefined();

  const afterAnEdit = () => (utimesSync(file, 0, new Date()), here().catch(({ message }) => message));
  await expect.poll(afterAnEdit).toMatch(/config\.ts has changed since it was loaded\. Restart/);
});
