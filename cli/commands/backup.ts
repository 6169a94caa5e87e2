import { createWriteStream, existsSync } from "node:fs";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import { copyDatabase, databaseIn, restoreBackup, saveBackup } from "../../layers/store/sqlite/backup.js";
import { badInput } from "../../runtime/errors.js";
import { RemoteClient } from "../clients/remote-client.js";
import type { ClientOptions, StoreOptions } from "../options/options.js";
import { count, print } from "../output/terminal.js";

/** It takes no lock, so it works beside a running server, with or without that server's address. */
export async function backupCommand(target: string, options: ClientOptions): Promise<void> {
  const { url, data } = options;
  if (existsSync(target)) throw badInput(`${target} exists already. Choose another name.`);
  if (!existsSync(dirname(target))) throw badInput(`There is no folder ${dirname(target)}.`);
  if (!url) checkEmbedded(options);
  if (!url && !existsSync(databaseIn(data))) throw badInput(`There is no store in ${data}. Pass --data or --url.`);
  const events = await saveBackup(target, async (partial) => {
    if (url) await pipeline(await new RemoteClient(url).download("/backup"), createWriteStream(partial));
    else copyDatabase(databaseIn(data), partial);
  });
  print(`${target} has ${count(events, "event")}.`);
}

export async function restoreCommand(backup: string, options: StoreOptions): Promise<void> {
  checkEmbedded(options);
  print(`${options.data} has ${count(await restoreBackup(backup, options.data), "event")}.`);
}

function checkEmbedded({ store }: StoreOptions): void {
  if (store === "cosmos") throw badInput("Backups are for the embedded store. Cosmos DB makes its own.");
}
