import { url as debuggerAddress } from "node:inspector";
import { resolve } from "node:path";
import { SHARE_ENV, Worker } from "node:worker_threads";
import { trace } from "@opentelemetry/api";
import { taken } from "../../layers/master/ingest.js";
import { SqliteStore } from "../../layers/store/sqlite/store.js";
import type { EventWork, WorkContext } from "../../pipeline/event-work.js";
import { JobThread } from "../../runtime/job-thread.js";
import { recordCall } from "../../runtime/tracing.js";
import type { Threads } from "../../server/service/service.js";
import type { Storage } from "../../server/service/storage.js";
import type { Job, Notice, Setup } from "./protocol.js";

/** A worker that is not needed yet lets the first answers go ahead. It starts soon, before the config can be edited. */
const DELAY_MS = 3000;

/**
 * Ingest and the speed layer on one worker, and refreshes on another. Each loads the config for itself, so there are
 * none for a config that is only an object. A shared store has roles for this, and Spark has executors. Under a
 * debugger, the config's functions stay where its breakpoints are.
 */
export function threadsFor({ dataFolder, engine }: { dataFolder: string; engine?: string }): Threads {
  return (context, storage, here) => {
    const setup = setupOf(context, storage, resolve(dataFolder));
    if (!setup || debuggerAddress() !== undefined) return undefined;
    const threadFor = (name: string) =>
      new JobThread<Job, Notice>({ ...context, name, delayMs: DELAY_MS, start: () => started(name, setup()) });
    const [intake, batch] = [threadFor("ingest"), engine === "spark" ? undefined : threadFor("refresh")];
    return {
      work: workOn(intake, batch, here),
      end: async () => void (await Promise.all([intake.end(), batch?.end()])),
    };
  };
}

function setupOf(context: WorkContext, storage: Storage, dataFolder: string): (() => Setup) | undefined {
  const { model, plainTags, log, archive, copies } = context;
  const { origin, limits } = model;
  const { store } = storage;
  if (!origin || !copies || !(store instanceof SqliteStore)) return undefined;
  const folder = resolve(storage.copiesFolder);
  return () => ({
    origin,
    limits,
    plainTags,
    logLevel: log.level,
    store: store.share(),
    dataFolder,
    archiveReaders: archive.readers,
    copies: { folder, spills: copies.spills },
  });
}

function started(name: string, setup: Setup): Worker {
  const options = { name, workerData: setup, transferList: [setup.store.writer], argv: process.argv.slice(2) };
  return new Worker(new URL("main.js", import.meta.url), { ...options, env: SHARE_ENV });
}

function workOn(intake: JobThread<Job, Notice>, batch: JobThread<Job, Notice> | undefined, here: EventWork): EventWork {
  const isTraced = () => trace.getActiveSpan()?.isRecording();
  const record = (notice: Notice): void => void ("call" in notice && recordCall(notice.call));
  return {
    ingest(consignment) {
      const { stream, records: given, tenant, known, part } = consignment;
      if (known) return here.ingest(consignment);
      const records = "bytes" in given ? given : given.map(taken);
      const job = { kind: "ingest", stream: stream.name, records, tenant, part, isTraced: isTraced() } as const;
      const instead = () => here.ingest({ ...consignment, records });
      return intake.run(job, { instead, onNotice: job.isTraced ? record : undefined });
    },

    async writeDeltas(worker, signal) {
      const errand = { signal, instead: () => here.writeDeltas(worker, signal) };
      // It ends early only with its thread, which is reported there.
      while (!signal.aborted)
        await intake.run({ kind: "writeDeltas", name: worker.name }, errand).catch(() => undefined);
    },

    refresh(request) {
      if (!batch) return here.refresh(request);
      const { full, requested, signal, onProgress } = request;
      const onNotice = (notice: Notice) => ("doing" in notice ? onProgress?.(notice.doing) : record(notice));
      const job = { kind: "refresh", full, requested, isTraced: isTraced() } as const;
      return batch.run(job, { signal, onNotice, instead: () => here.refresh(request) });
    },
  };
}
