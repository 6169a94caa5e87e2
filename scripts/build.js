// Compiles the service and bundles its pages, both into dist/.
import { execFile } from "node:child_process";
import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { bundleDashboard, bundleGraphiql } from "./bundle.js";
import { hasEverything } from "./install.js";

function filesAt(path) {
  return statSync(path).isDirectory() ? readdirSync(path).flatMap((name) => filesAt(join(path, name))) : [path];
}

async function compile() {
  const sources = JSON.parse(readFileSync("tsconfig.json", "utf8")).include.flatMap(filesAt);
  const entryPoints = sources.filter((file) => file.endsWith(".ts"));
  await build({ entryPoints, outdir: "dist", outbase: ".", format: "esm", platform: "node", target: "es2023" });
  chmodSync("dist/cli/main.js", 0o755);
  for (const file of sources.filter((each) => each.endsWith(".py"))) {
    mkdirSync(join("dist", dirname(file)), { recursive: true });
    copyFileSync(file, join("dist", file));
  }
}

async function checkAndDeclareTypes() {
  if (!hasEverything()) return console.error("Building without type declarations. `npm install` adds them.");
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  await promisify(execFile)(process.execPath, [tsc, "--emitDeclarationOnly"]).catch((error) => {
    console.error(error.stdout || error.message);
    process.exit(1);
  });
}

rmSync("dist", { recursive: true, force: true });
await Promise.all([checkAndDeclareTypes(), compile(), bundleDashboard(), bundleGraphiql()]);

// Written last, so that a build which failed half-way is not taken for a finished one.
writeFileSync("dist/.built", "");
