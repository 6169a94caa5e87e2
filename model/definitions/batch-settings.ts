/** The keys of the config that say where a refresh does its work. No view depends on them. */
export interface BatchConfig {
  /**
   * Keeps the archive where a cluster reaches it: in a shared folder, or at an Azure address such as
   * `abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH`. Defaults to the data folder.
   */
  readonly archive?: string;
  /** Applies with `--engine spark` and `--speed spark`. */
  readonly spark?: SparkConfig;
}

export interface SparkConfig {
  /** Such as `yarn`, `spark://HOST:7077` or `k8s://https://HOST:443`. Defaults to `local[*]`, this machine. */
  readonly master?: string;
  /** Where the driver runs: beside Brackish, which is the default, or in the cluster. */
  readonly deployMode?: "client" | "cluster";
  /** Spark properties, as `--conf` takes them. They reach Spark in a private file, so they may hold secrets. */
  readonly conf?: Readonly<Record<string, string | number | boolean>>;
  /** An ISO 8601 duration. A job that finishes no task for this long is ended. Defaults to `PT30M`. */
  readonly stallTimeout?: string;
  /** The command that starts Node on an executor. Defaults to `node`. */
  readonly node?: string;
  /** With false, a refresh sends executors neither the config nor credentials, and Spark only groups. */
  readonly ship?: boolean;
}
