import { once } from "node:events";
import { mkdir, open, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Worker } from "node:worker_threads";
import type { FastifyInstance } from "fastify";
import { badInput, BrackishError } from "../../runtime/errors.js";
import { attachArchive } from "../service/archive-backup.js";
import type { Service } from "../service/service.js";
import { needing } from "./route-guard.js";

const COPIER = new URL("../../layers/store/sqlite/backup.js", import.meta.url).href;

/** `GET /backup` sends a copy of the embedded store. Another thread makes it, so that serving goes on. */
export function addBackupRoute(app: FastifyInstance, { storage: { file, archive } }: Service): void {
  let copying = false;
  app.get("/backup", { ...needing("admin"), exposeHeadRoute: false }, async (_, reply) => {
    if (!file) throw badInput("This service runs on Cosmos DB, which makes its own backups.");
    if (copying)
      throw new BrackishError("STORE_UNAVAILABLE", "Another backup is being made. Try again when it is done.");
    const folder = join(dirname(file), "backup-in-progress");
    const clear = () => rm(folder, { recursive: true, force: true });
    copying = true;
    try {
      await clear().then(() => mkdir(folder));
      const copy = join(folder, "copy.db");
      const script = `import(${JSON.stringify(COPIER)}).then(({ copyDatabase }) => copyDatabase(...process.argv.slice(2)))`;
      await once(new Worker(script, { eval: true, argv: [file, copy] }), "exit");
      await attachArchive(copy, () => Promise.resolve(archive));
      // An open file outlives its name, so nothing is left behind however the download ends.
      const handle = await open(copy);
      reply.header("content-length", (await handle.stat()).size).type("application/vnd.sqlite3");
      return handle.createReadStream();
    } finally {
      await clear().finally(() => (copying = false));
    }
  });
}
