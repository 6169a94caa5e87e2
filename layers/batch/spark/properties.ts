import { availableParallelism } from "node:os";
import type { SparkConfig } from "../../../model/definitions/batch-settings.js";

export type Properties = NonNullable<SparkConfig["conf"]>;

/** Below this many events, a job's time goes on starting Java, compiling code and scheduling tasks. */
export const SMALL_JOB_EVENTS = 2_000_000;

/** A property is secret if its name or its value has this in it. Java reads the pattern as JavaScript does. */
export const SECRET = /secret|password|token|key|credential|\.sas\.|sig=/i;

/** Spark's own choice of what to hide in its logs, event log and UI lets `fs.azure.account.key` through. */
const REDACTION = { "spark.redaction.regex": `(?i:${SECRET.source})` };

/** The properties in which Brackish's value and a given one both count, with what goes between them. */
const JOINED = { "spark.redaction.regex": "|", "spark.archives": "," };

const ALWAYS = { "spark.ui.enabled": false, "spark.sql.catalogImplementation": "in-memory" };

const ON_ONE_MACHINE = { "spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1" };

/** For a job in which Java has little to do. */
export const QUICK_JAVA = {
  "spark.driver.defaultJavaOptions": "-XX:TieredStopAtLevel=1",
  "spark.executor.defaultJavaOptions": "-XX:TieredStopAtLevel=1",
};

export function masterOf({ master = "local[*]" }: SparkConfig): string {
  return master;
}

export function isOnOneMachine(config: SparkConfig): boolean {
  return masterOf(config).startsWith("local");
}

/** Whether the driver runs the tasks itself, so that they see all that Brackish sees. */
export function hasNoExecutors(config: SparkConfig): boolean {
  return /^local(?:\[|$)/.test(masterOf(config));
}

/** Suits Spark's SQL to the number of events that it is to group. */
export function tuningFor(config: SparkConfig, events: number): Record<string, string> {
  if (events < SMALL_JOB_EVENTS) {
    return {
      "spark.sql.shuffle.partitions": "1",
      "spark.sql.adaptive.enabled": "false",
      "spark.sql.codegen.wholeStage": "false",
    };
  }
  // Spark's 200 are meant for a cluster.
  return isOnOneMachine(config) ? { "spark.sql.shuffle.partitions": String(4 * availableParallelism()) } : {};
}

/**
 * The text of a properties file, in which the last word wins: Brackish's suggestions, the installation's defaults,
 * and then the config. Given such a file, `spark-submit` does not read those defaults by itself.
 */
export function propertiesFile(
  config: SparkConfig,
  installed: string,
  suggestions: Properties,
  needs: Properties,
): string {
  const own: Properties = {
    ...ALWAYS,
    ...(isOnOneMachine(config) && ON_ONE_MACHINE),
    ...suggestions,
    ...REDACTION,
    ...needs,
  };
  let given = [installed, linesOf(config.conf ?? {})].join("\n\n");
  for (const [name, separator] of Object.entries(JOINED)) {
    const value = own[name];
    if (value === undefined) continue;
    const setting = new RegExp(`^[ \\t]*${name.replaceAll(".", "\\.")}[ \\t=:]+(\\S?)`, "gm");
    given = given.replace(setting, (_, rest: string) => linesOf({ [name]: value }) + (rest && separator + rest));
  }
  return [linesOf(own), given].join("\n\n");
}

function linesOf(properties: Properties): string {
  const lines = Object.entries(properties).map(([name, value]) => `${escaped(name)}=${escaped(String(value))}`);
  return lines.join("\n");
}

function escaped(text: string): string {
  return text.replace(/[^\w./-]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
