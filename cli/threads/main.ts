/** What runs on a worker of `threads.ts`: the same code as on the thread that serves, over the same config and files. */
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { duckDbEngine } from "../../layers/batch/duckdb-engine.js";
import { EVERY_DUTY } from "../../layers/cluster/duties.js";
import { Copies } from "../../layers/runs/copies.js";
import { SqliteStore } from "../../layers/store/sqlite/store.js";
import { reportingStore } from "../../layers/store/traced.js";
import { streamNamed } from "../../model/definitions/model.js";
import { eventWorkIn } from "../../pipeline/event-work.js";
import { systemClock as clock } from "../../runtime/clock.js";
import { SentProblems, serveJobs } from "../../runtime/jobs.js";
import { openArchive } from "../../server/service/storage.js";
import { endWhenStuck, modelFrom } from "../options/load-config.js";
import { createLog } from "../output/log.js";
import type { Job, Notice, Setup } from "./protocol.js";

const port = parentPort as MessagePort;
const setup = workerData as Setup;

/** Timers, sockets, child processes and watchers of files. */
const pendingWork = () =>
  process
    .getActiveResourcesInfo()
    .filter((kind) => /^(?:Timeout|TCP|UDP|Pipe|Process|FSEvent|GetAddr|Connect)/.test(kind));

const { file, digest } = setup.origin;
const pendingBefore = pendingWork().length;
const model = await modelFrom(file, setup.limits, { forThreads: true });
if (model.origin?.digest !== digest) throw new Error("the config is not what it was when the service started");
// Whatever that work gives the functions, each thread would get at another moment.
if (pendingWork().length > pendingBefore) {
  throw new Error("the config goes on working in the background once it is loaded");
}
endWhenStuck(model);

setup.store.writer.once("close", () => {
  throw new Error("the store's writer has failed");
});
const store = new SqliteStore({ ...setup.store, clock });
const log = createLog(setup.logLevel);
const copies = new Copies(setup.copies.folder, log, setup.copies.spills);
const context = {
  model,
  store,
  clock,
  log,
  copies,
  problems: new SentProblems(port),
  plainTags: setup.plainTags,
  archive: await openArchive({ model, dataFolder: setup.dataFolder }, setup.archiveReaders),
  engine: duckDbEngine,
};

serveJobs<Job, Notice>(port, {
  async perform(job, signal, tell) {
    const work = eventWorkIn(
      job.isTraced ? { ...context, store: reportingStore(store, (call) => tell({ call })) } : context,
    );
    if (job.kind === "ingest") return work.ingest({ ...job, stream: streamNamed(model, job.stream) });
    if (job.kind === "writeDeltas") {
      await work.writeDeltas({ ...job, duties: EVERY_DUTY, knows: () => false }, signal);
      throw signal.reason; // It has no result, and must not pass for a job well done.
    }
    const live = await work.refresh({ ...job, signal, onProgress: (doing) => tell({ doing }) });
    await copies.letGo(live, live.id);
    return live;
  },
  close: () => copies.close().finally(() => store.close()),
});
