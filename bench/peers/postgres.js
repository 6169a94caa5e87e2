import { execFileSync } from "node:child_process";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import pg from "pg";
import pRetry from "p-retry";
import { launch } from "../processes.js";

const DEBIAN = "/usr/lib/postgresql";

/** Commits are synced, as by default. JIT only slows short queries down. */
const SETTINGS = { listen_addresses: "", shared_buffers: "1GB", max_wal_size: "4GB", jit: "off" };

/** A new cluster in a folder of its own, reached by a Unix socket in that folder. */
export async function startPostgres() {
  const programs = findPrograms();
  const socketFolder = mkdtempSync(join(tmpdir(), "brackish-postgres-"));
  process.on("exit", () => rmSync(socketFolder, { recursive: true, force: true, maxRetries: 5 }));
  // PostgreSQL refuses to run as root.
  const idOf = (flag) => Number(execFileSync("id", [flag, "nobody"]));
  const user = process.getuid() === 0 ? { uid: idOf("-u"), gid: idOf("-g") } : {};
  if (user.uid) chownSync(socketFolder, user.uid, user.gid);

  const [data, options] = [join(socketFolder, "data"), { ...user, cwd: socketFolder }];
  const cluster = ["--username=bench", "--auth=trust", "--encoding=UTF8", "--locale=C"];
  execFileSync(join(programs, "initdb"), [...cluster, data], options);
  const settings = Object.entries(SETTINGS).map(([name, value]) => `--${name}=${value}`);
  const args = ["-D", data, "-k", socketFolder, ...settings];
  const server = launch(join(programs, "postgres"), args, { ...options, lastResort: "SIGQUIT" });

  const pool = poolAt(socketFolder);
  await pRetry(() => pool.query("SELECT 1"), { retries: 100, factor: 1, minTimeout: 100 });
  return {
    socketFolder,
    vacuum: () => pool.query("VACUUM ANALYZE").then(() => pool.query("CHECKPOINT")),
    stop: () => pool.end().then(() => server.stop()),
  };
}

export function poolAt(socketFolder) {
  return new pg.Pool({ host: socketFolder, port: 5432, user: "bench", database: "postgres", max: 4 });
}

function findPrograms() {
  const ofDebian = existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, "bin")) : [];
  const found = [...process.env.PATH.split(delimiter), ...ofDebian].find((each) => existsSync(join(each, "initdb")));
  if (found) return found;
  throw new Error("The benchmark needs PostgreSQL. Install it (on Debian: apt-get install postgresql).");
}
