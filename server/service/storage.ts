import { join } from "node:path";
import { fileStoreAt } from "../../layers/archive/archive-location.js";
import { Archive } from "../../layers/archive/archive.js";
import { duckDbEngine } from "../../layers/batch/duckdb-engine.js";
import type { Engine } from "../../layers/batch/engine.js";
import { sparkEngine } from "../../layers/batch/spark/engine.js";
import { shipperOf, type Shipper } from "../../layers/batch/spark/shipment.js";
import { sparkSpeedLayer } from "../../layers/batch/spark/speed-job.js";
import type { Spark } from "../../layers/batch/spark/submit.js";
import type { SpeedLayer } from "../../layers/speed/speed-layer.js";
import type { CosmosSettings } from "../../layers/store/cosmos/settings.js";
import type { Store } from "../../layers/store/port.js";
import { databaseIn } from "../../layers/store/sqlite/backup.js";
import { FolderLock } from "../../layers/store/sqlite/folder-lock.js";
import { SqliteStore } from "../../layers/store/sqlite/store.js";
import type { Model } from "../../model/definitions/model.js";
import type { Clock } from "../../runtime/clock.js";
import { badInput, BrackishError } from "../../runtime/errors.js";
import { checkNotLost } from "./recovery.js";

export interface StorageOptions {
  readonly model: Model;
  /** Holds the embedded store, and with either store the archive, unless the config puts that elsewhere. */
  readonly dataFolder: string;
  /** Without these settings, the store is the embedded one. */
  readonly cosmos?: CosmosSettings;
  /** Defaults to DuckDB. */
  readonly engine?: "duckdb" | "spark";
  /** Defaults to the speed layer in this process. */
  readonly speed?: "builtin" | "spark";
  /** Marks this process's requests in Cosmos DB's diagnostic logs. */
  readonly userAgent?: string;
  /** For a new embedded store. */
  readonly lanes?: number;
}

export interface Storage {
  readonly store: Store;
  readonly archive: Archive;
  readonly engine: Engine;
  /** Unless it is the built-in one. */
  readonly speedLayer?: SpeedLayer;
  /** For the columnar copies of runs. */
  readonly copiesFolder: string;
  /** The embedded store's file. */
  readonly file?: string;
  /** Tells whoever finds the data folder in use where the service can be reached. */
  announce(url: string): void;
  close(): Promise<void>;
}

type OpenStore = Omit<Storage, "archive" | "engine" | "copiesFolder">;

export async function openStorage(options: StorageOptions, clock: Clock): Promise<Storage> {
  const { model, cosmos } = options;
  const archive = await openArchive(options);
  const spark = { config: model.spark ?? {}, clock, env: process.env };
  const shipper = cosmos && shipperOf(model, { cosmos, dataFolder: options.dataFolder }, process.env);
  const forBatch = spark.config.ship === false ? undefined : shipper;
  const engine = options.engine === "spark" ? sparkEngine(spark.config, clock, spark.env, forBatch) : duckDbEngine;
  const speedLayer = options.speed === "spark" ? await openSparkSpeedLayer(spark, shipper, archive) : undefined;
  if (!cosmos) await checkNotLost(options.dataFolder, archive);
  const opened = cosmos ? await openCosmos(options, cosmos, clock) : openEmbedded(options, clock);
  const copiesFolder = join(options.dataFolder, "copies", encodeURIComponent(databaseOf(options) ?? ""));
  return { archive, engine, speedLayer, copiesFolder, ...opened };
}

/** Refuses at the start what no later try could mend. */
async function openSparkSpeedLayer(
  spark: Spark,
  shipper: Shipper | undefined,
  { files }: Archive,
): Promise<SpeedLayer> {
  if (!shipper) {
    const message = "--speed spark needs --store cosmos. Spark's executors cannot open the embedded store.";
    throw badInput(message);
  }
  await shipper();
  return sparkSpeedLayer(spark, shipper, files);
}

function databaseOf({ cosmos }: Pick<StorageOptions, "cosmos">): string | undefined {
  return cosmos && `${new URL(cosmos.endpoint).host} ${cosmos.database}`;
}

/** Nodes of one database may share a folder, since no two refreshes have the same generation to name files by. */
export async function openArchive(
  { model, dataFolder, cosmos }: StorageOptions,
  readers?: Int32Array,
): Promise<Archive> {
  const database = databaseOf({ cosmos });
  const folder = join(dataFolder, database ? join("cosmos", encodeURIComponent(database)) : "archive");
  if (model.archive === undefined) return new Archive(folder, undefined, readers);
  // Hadoop and Azure read a percent sign differently, so in a shared file store the name has none.
  const subfolder = database && encodeURIComponent(database).replaceAll("%", "_");
  return new Archive(folder, await fileStoreAt(model.archive, subfolder, process.env), readers);
}

function openEmbedded({ model, dataFolder, lanes }: StorageOptions, clock: Clock): OpenStore {
  const attached = model.streams.find(({ attach }) => attach);
  if (attached) {
    throw new BrackishError("BAD_CONFIG", `The stream ${attached.name} attaches to a container. Add --store cosmos.`);
  }
  const [sink] = model.sinks;
  if (sink) throw new BrackishError("BAD_CONFIG", `The view ${sink.view.name} has a sink. Add --store cosmos.`);
  const lock = new FolderLock(dataFolder);
  try {
    const file = databaseIn(dataFolder);
    const store = new SqliteStore({ file, clock, lanes });
    return {
      store,
      file,
      announce: (url) => lock.announce(url),
      close: () => store.close().finally(() => lock.release()),
    };
  } catch (error) {
    lock.release();
    throw error;
  }
}

async function openCosmos(
  { model: { streams, sinks }, userAgent }: StorageOptions,
  settings: CosmosSettings,
  clock: Clock,
): Promise<OpenStore> {
  // Loaded on first use: the SDK takes longer to load than most commands take to run.
  const { openCosmosStore } = await import("../../layers/store/cosmos/store.js");
  const store = await openCosmosStore({ ...settings, streams, sinks, userAgent, clock });
  return { store, announce: () => undefined, close: () => store.close() };
}
