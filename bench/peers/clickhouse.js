import { once } from "node:events";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { binFolderOf } from "../../scripts/python.js";
import { Dataset } from "../dataset.js";
import { launch } from "../processes.js";

const SERVER = fileURLToPath(new URL("clickhouse.py", import.meta.url));

/** It takes tweets, and answers any query with their top 10. */
export async function startClickHouse(folder) {
  const { lines, stop } = launch(join(binFolderOf("chdb", "chdb", "4.5.1"), "python"), [SERVER, folder]);
  const [url] = await once(lines, "line");
  return { url, stop, dataset: new Dataset() };
}
