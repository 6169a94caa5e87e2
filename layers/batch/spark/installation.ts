import { existsSync, readFileSync, realpathSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Clock } from "../../../runtime/clock.js";
import { runGroup } from "./process-group.js";

const DEFAULTS = "spark-defaults.conf";

/** For Spark's launcher to say how it would start Java. */
const LAUNCHER_PATIENCE_MS = 60_000;

export interface Installation {
  readonly sparkSubmit: string;
  /** The text of its `spark-defaults.conf`, if it has one. */
  readonly defaults: string;
}

/** Looks on PATH, and then in SPARK_HOME. */
export async function findSpark(env: NodeJS.ProcessEnv, clock: Clock, signal: AbortSignal): Promise<Installation> {
  const { PATH = "", SPARK_HOME, SPARK_CONF_DIR } = env;
  const folders = [...PATH.split(delimiter), SPARK_HOME && join(SPARK_HOME, "bin")];
  const sparkSubmit = folders.flatMap((folder) => (folder ? [join(folder, "spark-submit")] : [])).find(existsSync);
  if (!sparkSubmit) {
    throw new Error(
      "There is no spark-submit on PATH or in SPARK_HOME. Install Java 17 and run `pip install pyspark`, or use --engine duckdb",
    );
  }
  const above = join(realpathSync(sparkSubmit), "..", "..");
  const isSparksOwn =
    existsSync(join(above, "jars")) || (SPARK_HOME && existsSync(SPARK_HOME) && realpathSync(SPARK_HOME) === above);
  const classPath = isSparksOwn ? undefined : await classPathOf(sparkSubmit, env, clock, signal);
  const places = classPath ?? [SPARK_CONF_DIR || join(SPARK_HOME || above, "conf")];
  const file = places.map((folder) => join(folder, DEFAULTS)).find(existsSync);
  return { sparkSubmit, defaults: file ? readFileSync(file, "utf8") : "" };
}

/**
 * A wrapper script, as Homebrew, pip and Hadoop distributions install, chooses Spark's folders by itself. Spark's
 * launcher puts the folder of its settings on the class path, and prints that on request.
 */
async function classPathOf(
  file: string,
  env: NodeJS.ProcessEnv,
  clock: Clock,
  signal: AbortSignal,
): Promise<string[] | undefined> {
  const done = new AbortController();
  let classPath: string[] | undefined;
  const onLine = (line: string): void => {
    classPath ??= /^Spark Command: .*? -cp (.*?) (?:-|org\.apache\.)/.exec(line)?.[1]?.split(delimiter);
    if (classPath) done.abort();
  };
  const cancel = clock.after(LAUNCHER_PATIENCE_MS, () => done.abort());
  const command = { file, args: ["--version"], env: { ...env, SPARK_PRINT_LAUNCH_COMMAND: "1" }, onLine };
  await runGroup(command, clock, AbortSignal.any([signal, done.signal])).finally(cancel);
  return classPath;
}
