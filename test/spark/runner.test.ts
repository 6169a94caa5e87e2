import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../support/scratch.js";

const RUNNER = join(import.meta.dirname, "../../layers/batch/spark/runner.py");

/** Stands in for a Spark that finds no plan, and never stops. */
const STUCK_SPARK = `
from threading import Event
from unittest.mock import MagicMock
SparkSession = MagicMock()
spark = SparkSession.builder.getOrCreate()
spark.version, spark.stop = "4.0.1", Event().wait
spark._jvm.org.apache.hadoop.fs.Path().getFileSystem().exists.return_value = False
`;

test("a driver that has failed ends, even if Spark does not stop", () => {
  const folder = scratch();
  mkdirSync(join(folder, "pyspark"));
  writeFileSync(join(folder, "pyspark/__init__.py"), "SparkFiles = None");
  writeFileSync(join(folder, "pyspark/sql.py"), STUCK_SPARK);
  const options = { env: { ...process.env, PYTHONPATH: folder }, timeout: 60_000, encoding: "utf8" };
  const { status, stderr } = spawnSync("python3", [RUNNER, "plan", "report"], options);
  expect({ status, stderr }).toEqual({ status: 1, stderr: "" });
});
