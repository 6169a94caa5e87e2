import { realpathSync, statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join, relative, resolve } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { createGzip } from "node:zlib";
import type { Limits } from "../../../model/definitions/limits.js";
import type { Model } from "../../../model/definitions/model.js";
import { BrackishError } from "../../../runtime/errors.js";
import { Imports, specifiersIn } from "../../../runtime/imports.js";
import { isFolder } from "../../archive/archive-location.js";
import { definitionsOf } from "../../seam/generation.js";
import { hasNoExecutors } from "./properties.js";

/** How the node signs in to Azure, if it has no key and no identity of its machine's. */
const AZURE_VARIABLES = /^AZURE_(?:STORAGE_CONNECTION_STRING|TENANT_ID|CLIENT_ID|CLIENT_SECRET|AUTHORITY_HOST)$/;

/** With these a field function could give another value on another machine, and nothing would show it. */
const READS_THE_MACHINE = /^(?:node:)?(?:fs|fs\/promises|child_process|os|sqlite)$/;

/** Where a node keeps its data. */
export interface Whereabouts {
  readonly cosmos: { readonly endpoint: string; readonly key?: string; readonly database: string };
  readonly dataFolder: string;
}

/** What an executor's Node process is told first. It holds secrets. */
export interface Setup extends Whereabouts {
  /** From the shipment's root. Without one, the config is the tweets preset. */
  readonly configFile?: string;
  readonly limits: Limits;
  /** What the config must come to there, too. */
  readonly definitions: string;
  readonly archive?: string;
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** Brackish and a config, ready to run on executors. */
export interface Shipment {
  /** The command that starts Node there. */
  readonly node: string;
  /** The module that it runs, from the shipment's root. */
  readonly entry: string;
  readonly setup: Setup;
  /** Has each file under its path on this machine. Without one, the tasks run here and read the files themselves. */
  readonly tarball?: Buffer;
}

/**
 * Gives the shipment, or rejects with BAD_CONFIG and what to do. Files go as they are and are not bundled, since the
 * text of a field function is part of its fingerprint.
 */
export type Shipper = () => Promise<Shipment>;

export function shipperOf(model: Model, whereabouts: Whereabouts, env: NodeJS.ProcessEnv): Shipper {
  const loadedAt = Date.now();
  let packed: Shipment | undefined;
  return async () => {
    const shipment = packed ?? (await ship(model, whereabouts, env, loadedAt));
    if (shipment.tarball) packed = shipment;
    return shipment;
  };
}

async function ship(
  model: Model,
  { cosmos, dataFolder }: Whereabouts,
  env: NodeJS.ProcessEnv,
  loadedAt: number,
): Promise<Shipment> {
  const { origin, limits, archive, spark = {} } = model;
  if (!origin) throw unshippable("it was passed as an object. Name the file that exports it in the option configFile");
  const require = createRequire(import.meta.url);
  const ownFolder = dirname(require.resolve("brackish/package.json"));
  const entry = require.resolve("#executor");
  const inPlace = hasNoExecutors(spark);

  const imports = new Imports(ownFolder);
  // The package's index leads to the whole server, which a config never starts.
  if (!inPlace) imports.addModule(entry, (file) => file !== join(ownFolder, "dist", "server", "library.js"));
  const isConfigs = (file: string): boolean => !file.startsWith(join(ownFolder, "dist/"));
  const configFile = origin.file && realpathSync(origin.file);
  const texts = configFile ? imports.addModule(configFile, isConfigs) : new Map<string, string>();
  for (const [file, text] of texts) {
    if (hasChanged(file, loadedAt)) throw unshippable(`${file} has changed since it was loaded. Restart Brackish`);
    const reader = inPlace ? undefined : specifiersIn(text).find((name) => READS_THE_MACHINE.test(name));
    if (reader) throw unshippable(`${file} reads this machine through ${reader}. Import the data as a module or JSON`);
  }

  const words = new Set([...texts.values()].flatMap((text) => text.match(/\w+/g) ?? []));
  const variables = Object.entries(env).filter(([name]) => words.has(name) || AZURE_VARIABLES.test(name));
  return {
    node: spark.node ?? (inPlace ? process.execPath : "node"),
    entry: relative("/", entry),
    setup: {
      cosmos,
      dataFolder: resolve(dataFolder),
      configFile: configFile && relative("/", configFile),
      limits,
      definitions: definitionsOf(model),
      archive: archive !== undefined && isFolder(archive) ? resolve(archive) : archive,
      // A field function may read the local time.
      env: { ...Object.fromEntries(variables), TZ: new Intl.DateTimeFormat().resolvedOptions().timeZone },
    },
    tarball: inPlace ? undefined : await tarballOf(imports),
  };
}

/** A time in the future comes from another machine's clock, so it is ignored. */
function hasChanged(file: string, since: number): boolean {
  const changedAt = Math.floor(statSync(file).mtimeMs);
  return changedAt > since && changedAt <= Date.now();
}

async function tarballOf({ files, links }: Imports): Promise<Buffer> {
  const tar = (await import("tar-stream")).pack();
  const packed = buffer(Readable.from(tar).pipe(createGzip({ level: 1 })));
  for (const file of files) tar.entry({ name: relative("/", file) }, await readFile(file));
  for (const [path, target] of links) {
    // A file behind a second symbolic link is reached by following that link.
    if ([...links.keys()].some((other) => path.startsWith(`${other}/`))) continue;
    tar.entry({ name: relative("/", path), type: "symlink", linkname: relative(dirname(path), target) });
  }
  tar.finalize();
  return packed;
}

function unshippable(reason: string): BrackishError {
  return new BrackishError("BAD_CONFIG", `The config cannot be sent to Spark's executors: ${reason}.`);
}
