import { createWriteStream, existsSync } from "node:fs";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Archive } from "../../layers/archive/archive.js";
import { copyDatabase, databaseIn, restoreBackup, saveBackup } from "../../layers/store/sqlite/backup.js";
import { badInput } from "../../runtime/errors.js";
import { attachArchive, detachArchive } from "../../server/service/archive-backup.js";
import { recover } from "../../server/service/recovery.js";
import { openArchive } from "../../server/service/storage.js";
import { RemoteClient } from "../clients/remote-client.js";
import { loadModel } from "../options/load-config.js";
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
    if (url) return pipeline(await new RemoteClient(url).download("/backup"), createWriteStream(partial));
    copyDatabase(databaseIn(data), partial);
    await attachArchive(partial, () => archiveOf(options));
  });
  print(`${target} has ${count(events, "event")}.`);
}

export async function restoreCommand(backup: string, options: StoreOptions): Promise<void> {
  checkEmbedded(options);
  const events = await restoreBackup(backup, options.data, (copy) => detachArchive(copy, () => archiveOf(options)));
  print(`${options.data} has ${count(events, "event")}.`);
}

export async function recoverCommand(options: StoreOptions): Promise<void> {
  checkEmbedded(options);
  for (const [stream, events] of Object.entries(await recover(options.data, await archiveOf(options)))) {
    print(`Recovered ${count(events, "event")} of ${stream}.`);
  }
  print("The archive had the events up to the last refresh. Send the later ones again.");
}

async function archiveOf({ config, data }: StoreOptions): Promise<Archive> {
  return openArchive({ model: await loadModel(config), dataFolder: data });
}

function checkEmbedded({ store }: StoreOptions): void {
  if (store === "cosmos") throw badInput("Backups are for the embedded store. Cosmos DB makes its own.");
}
