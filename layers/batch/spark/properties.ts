import { availableParallelism } from "node:os";
import type { SparkConfig } from "../../../model/definitions/batch-settings.js";

type Properties = NonNullable<SparkConfig["conf"]>;

/** Below this many events, a job's time goes on starting Java, compiling code and scheduling tasks. */
const SMALL_JOB_EVENTS = 2_000_000;

/** A property is secret if its name or its value has this in it. Java reads the pattern as JavaScript does. */
export const SECRET = /secret|password|token|key|credential|\.sas\.|sig=/i;

/** What Spark hides in its logs, event log and UI. Its default lets `fs.azure.account.key` through. */
const REDACTION = "spark.redaction.regex";

const ALWAYS = {
  "spark.app.name": "Brackish refresh",
  "spark.ui.enabled": false,
  "spark.sql.catalogImplementation": "in-memory",
};

const ON_ONE_MACHINE = {
  "spark.driver.host": "127.0.0.1",
  "spark.driver.bindAddress": "127.0.0.1",
  "spark.sql.shuffle.partitions": 4 * availableParallelism(), // Spark's 200 are meant for a cluster.
};

const QUICK_JAVA = "-XX:TieredStopAtLevel=1";

const FOR_A_SMALL_JOB = {
  "spark.driver.defaultJavaOptions": QUICK_JAVA,
  "spark.executor.defaultJavaOptions": QUICK_JAVA,
  "spark.sql.shuffle.partitions": 1,
  "spark.sql.adaptive.enabled": false,
  "spark.sql.codegen.wholeStage": false,
};

export function masterOf({ master = "local[*]" }: SparkConfig): string {
  return master;
}

export function isOnOneMachine(config: SparkConfig): boolean {
  return masterOf(config).startsWith("local");
}

/**
 * The text of a properties file, in which the last word wins: Brackish's suggestions, the installation's defaults,
 * and then the config. Given such a file, `spark-submit` does not read those defaults by itself.
 */
export function propertiesFile(config: SparkConfig, installed: string, events: number): string {
  const suggested = {
    ...ALWAYS,
    ...(isOnOneMachine(config) && ON_ONE_MACHINE),
    ...(events < SMALL_JOB_EVENTS && FOR_A_SMALL_JOB),
  };
  const redaction = linesOf({ [REDACTION]: `(?i:${SECRET.source})` });
  const given = [installed, linesOf(config.conf ?? {})].join("\n\n");
  // A pattern that is given adds to Brackish's.
  const widened = given.replace(/^[ \t]*spark\.redaction\.regex[ \t=:]+(?=\S)/gm, () => `${redaction}|`);
  return [linesOf(suggested), redaction, widened].join("\n\n");
}

function linesOf(properties: Properties): string {
  const lines = Object.entries(properties).map(([name, value]) => `${escaped(name)}=${escaped(String(value))}`);
  return lines.join("\n");
}

function escaped(text: string): string {
  return text.replace(/[^\w./-]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
