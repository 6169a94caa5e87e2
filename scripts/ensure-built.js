// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work in a fresh clone.
// With --lean it installs nothing that only tests and checks need, and with --no-install it leaves that to npm.
// It runs first, and so uses only Node itself.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { hasEverything, installEverything, installLean, run } from "./install.js";

function changedAt(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...readdirSync(path).map((name) => changedAt(join(path, name))));
}

const installed = "node_modules/.package-lock.json";

function install() {
  const isStale = changedAt(installed) < changedAt("package-lock.json");
  if (process.argv.includes("--lean") && !hasEverything()) {
    if (isStale) installLean();
  } else if (isStale || !hasEverything()) {
    installEverything();
  }
}

if (!process.argv.includes("--no-install")) install();

const inputs = [
  ...JSON.parse(readFileSync("tsconfig.json", "utf8")).include,
  "tsconfig.json",
  "web",
  "scripts",
  installed,
];
if (changedAt("dist/.built") < Math.max(...inputs.map(changedAt))) run("npm run build");
