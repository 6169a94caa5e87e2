// Installs from the lock file: everything, or only what the service and its build need. It uses only Node itself.
import { spawnSync } from "node:child_process";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";

/** The dev dependencies that go into dist/ or make it, and the small one that the tutorial runs as Cosmos DB. */
const LEAN_DEV_DEPENDENCIES = [
  "@fontsource-variable/inter",
  "@graphiql/toolkit",
  "@vercel/cosmosdb-server",
  "esbuild",
  "graphiql",
  "monaco-editor",
  "monaco-graphql",
  "react",
  "react-dom",
  "react-is",
  "recharts",
];

const NPM_CI = "npm ci --include=dev --ignore-scripts --no-audit";
const STAGE = ".install";

/** A lean install has no compiler, and so builds no type declarations. */
export const hasEverything = () => existsSync("node_modules/typescript");

export function installEverything() {
  run(NPM_CI);
}

/** npm cannot install some dev dependencies only. So it is given the same lock file, and a manifest that names fewer. */
export function installLean() {
  const manifest = JSON.parse(readFileSync("package.json", "utf8"));
  const devDependencies = Object.fromEntries(
    LEAN_DEV_DEPENDENCIES.map((name) => [name, manifest.devDependencies[name]]),
  );
  rmSync(STAGE, { recursive: true, force: true });
  mkdirSync(STAGE);
  writeFileSync(join(STAGE, "package.json"), JSON.stringify({ ...manifest, devDependencies }));
  for (const file of ["package-lock.json", ".npmrc"]) copyFileSync(file, join(STAGE, file));
  run(`${NPM_CI} --prefix ${STAGE}`);
  rmSync("node_modules", { recursive: true, force: true });
  renameSync(join(STAGE, "node_modules"), "node_modules");
  rmSync(STAGE, { recursive: true });
  removeBallast();
}

/** A third of the install is source maps, and builds of the editor that are not the one which is bundled. */
function removeBallast() {
  for (const build of ["dev", "min"])
    rmSync(join("node_modules/monaco-editor", build), { recursive: true, force: true });
  for (const file of readdirSync("node_modules", { recursive: true })) {
    if (/\.[cm]?[jt]s\.map$/.test(file)) rmSync(join("node_modules", file));
  }
}

/** Ends this process if the command fails. */
export function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}
