import { createReadStream, existsSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { compile } from "../../config/compile.js";
import { readText } from "../../inputs/files/text.js";
import { fingerprintOf } from "../../model/definitions/fingerprint.js";
import { type Limits, theLimit } from "../../model/definitions/limits.js";
import type { Model } from "../../model/definitions/model.js";
import tweetsPreset from "../../presets/tweets/index.js";
import { BrackishError, reasonOf } from "../../runtime/errors.js";
import { Imports } from "../../runtime/imports.js";
import { startWatchdog } from "../../runtime/watchdog.js";
import { isUsersFile } from "./fresh-imports.js";

export const USUAL_NAMES = ["ts", "js", "mjs", "json"].map((extension) => `brackish.config.${extension}`);

/** Lets a config import Brackish from a folder in which it is not installed. */
const OWN_MODULES = { "brackish/presets/tweets": "../../presets/tweets/index.js", brackish: "../../index.js" };

interface Loading {
  /** Gives the origin a digest. That reads every source file twice, and only threads compare it. */
  readonly forThreads?: boolean;
}

/** The named config, or the one in the current folder, or else the tweets preset. */
export function loadModel(named: string | undefined, limits?: Partial<Limits>, loading?: Loading): Promise<Model> {
  return modelFrom(named ?? USUAL_NAMES.find((name) => existsSync(name)), limits, loading);
}

export async function modelFrom(
  file: string | undefined,
  limits?: Partial<Limits>,
  { forThreads }: Loading = {},
): Promise<Model> {
  if (file === undefined) return { ...compile(tweetsPreset, limits), origin: {} };
  if (!existsSync(file)) throw new BrackishError("BAD_CONFIG", `The config file ${file} does not exist.`);
  const before = forThreads ? sourcesOf(file) : undefined;
  const config = await importConfig(file);
  const model = compile(config, limits);
  const digest = before && fingerprintOf([before, sourcesOf(file), textOf(config)]);
  return { ...model, origin: { file: resolve(file), digest } };
}

/** For a thread that runs the config's functions, in a process that handles SIGTERM itself. */
export function endWhenStuck({ limits }: Model): void {
  const cause = `A function of the config has not returned within ${theLimit(limits, "functionMilliseconds")}`;
  startWatchdog(limits.functionMilliseconds, `brackish: ${cause}, so the process ends. No stored event is lost.`);
}

/** The texts of the file and of those that it imports, outside packages. Loading will say why one cannot be read. */
function sourcesOf(file: string): string[] {
  try {
    return [
      ...new Imports().addModule(resolve(file), (path) => path === realpathSync(file) || isUsersFile(path)).values(),
    ];
  } catch {
    return [];
  }
}

function textOf(config: unknown): string {
  const asText = (_: string, value: unknown) => (["function", "bigint"].includes(typeof value) ? String(value) : value);
  return JSON.stringify(config, asText);
}

async function importConfig(file: string): Promise<unknown> {
  const { createJiti } = await import("jiti");
  const alias = Object.entries(OWN_MODULES).map(
    ([name, path]) => [name, fileURLToPath(new URL(path, import.meta.url))] as const,
  );
  const jiti = createJiti(import.meta.url, { alias: Object.fromEntries(alias), fsCache: false, interopDefault: false });
  try {
    if (file.endsWith(".json")) return JSON.parse(await text(readText(createReadStream(file))));
    const { default: config } = await jiti.import<{ default?: unknown }>(resolve(file));
    if (config === undefined) throw new Error("it has no default export; write `export default defineConfig({ … })`");
    return config;
  } catch (error) {
    throw new BrackishError("BAD_CONFIG", `The config file ${file} cannot be loaded: ${reasonOf(error)}`, {
      cause: error,
    });
  }
}
