import { z } from "zod";
import { blobLocation, isFolder } from "../layers/archive/archive-location.js";
import type { SparkConfig } from "../model/definitions/batch-settings.js";
import { parseDuration } from "../model/time/duration.js";
import { reasonOf } from "../runtime/errors.js";

/** Config errors repeat the input of an issue, and these keys may hold secrets. */
const WITHHELD = "…";

const archive = z.string().check(({ value, issues }) => {
  if (isFolder(value) || blobLocation(value)) return;
  const message =
    "expected a folder, abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH or wasbs://CONTAINER@ACCOUNT.blob.core.windows.net/PATH";
  issues.push({ code: "custom", message, input: WITHHELD });
});

const properties = z.record(
  z.string().startsWith("spark."),
  z.union([z.string(), z.number(), z.boolean()], "expected a string, a number or a boolean"),
  { error: ({ code }) => (code === "invalid_key" ? 'Spark takes only names that begin with "spark."' : undefined) },
);

const conf = z.custom<SparkConfig["conf"]>().check(({ value, issues }) => {
  for (const { path, message } of properties.safeParse(value).error?.issues ?? []) {
    issues.push({ code: "custom", path, message, input: WITHHELD });
  }
});

const duration = z.string().check(({ value, issues }) => {
  try {
    parseDuration(value);
  } catch (error) {
    issues.push({ code: "custom", message: reasonOf(error), input: value });
  }
});

const sparkKeys = {
  master: z.string().min(1).optional(),
  deployMode: z.enum(["client", "cluster"]).optional(),
  conf: conf.optional(),
  stallTimeout: duration.optional(),
  node: z.string().min(1).optional(),
  ship: z.boolean().optional(),
};

const spark = z.strictObject(sparkKeys, {
  error: (issue) =>
    issue.code === "unrecognized_keys"
      ? `there is no key ${issue.keys.join(" or ")}; the keys are: ${Object.keys(sparkKeys).join(", ")}`
      : undefined,
});

export const batchShape = { archive: archive.optional(), spark: spark.optional() };
