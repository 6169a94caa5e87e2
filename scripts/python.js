import { spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/** Ends this process if the command fails. */
export function run([command, ...args], env) {
  const { status, error } = spawnSync(command, args, { env, stdio: "inherit" });
  if (error) console.error(`Cannot run ${command} (${error.message}). Check that it is installed and on PATH.`);
  if (status !== 0) process.exit(status ?? 1);
}

/** The programs of a Python environment with this package, which is installed once, into the user's cache folder. */
export function binFolderOf(name, pythonPackage, version) {
  const venv = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "brackish", `${name}-${version}`);
  if (!existsSync(join(venv, ".installed"))) {
    console.error(`Installing ${pythonPackage} ${version} into ${venv}`);
    run(["python3", "-m", "venv", "--clear", venv]);
    run([
      join(venv, "bin", "pip"),
      "install",
      "--quiet",
      "--disable-pip-version-check",
      `${pythonPackage}==${version}`,
    ]);
    writeFileSync(join(venv, ".installed"), "");
  }
  return join(venv, "bin");
}
