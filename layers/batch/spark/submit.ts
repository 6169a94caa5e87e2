import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { SparkConfig } from "../../../model/definitions/batch-settings.js";
import type { Clock } from "../../../runtime/clock.js";
import { addTallies } from "../../seam/generation.js";
import type { Job } from "../engine.js";
import { findSpark } from "./installation.js";
import { namesOf, planOf } from "./plan.js";
import { runGroup } from "./process-group.js";
import { isOnOneMachine, masterOf, propertiesFile } from "./properties.js";

const RUNNER = fileURLToPath(new URL("runner.py", import.meta.url));

export interface Spark {
  readonly config: SparkConfig;
  readonly clock: Clock;
  readonly env: NodeJS.ProcessEnv;
}

/** Runs the job through `spark-submit`, and resolves with how that ended. No shell reads the arguments. */
export async function submit(
  { config, clock, env }: Spark,
  job: Job,
  onLine: (line: string) => void,
): Promise<number | string> {
  const { sparkSubmit, defaults } = await findSpark(env, clock, job.signal);
  const { files } = job.archive;
  const { plan, report } = namesOf(job);
  await files.writeText(plan, JSON.stringify(planOf(job)));

  // Anyone can read a command line, so the properties go in a folder that only this user can open.
  const privateFolder = await mkdtemp(join(tmpdir(), "brackish-spark-"));
  try {
    const properties = join(privateFolder, "spark.properties");
    const { events } = addTallies(job.inputs.flatMap(({ segments }) => segments));
    await writeFile(properties, propertiesFile(config, defaults, events), { mode: 0o600 });
    const args = [
      ...["--master", masterOf(config), "--deploy-mode", config.deployMode ?? "client"],
      ...["--properties-file", properties, RUNNER, files.urlOf(plan), files.urlOf(report)],
    ];
    const bound = isOnOneMachine(config) ? { SPARK_LOCAL_IP: "127.0.0.1", ...env } : env;
    return await runGroup({ file: sparkSubmit, args, env: bound, privateFolder, onLine }, clock, job.signal);
  } finally {
    await rm(privateFolder, { recursive: true, force: true });
  }
}
