import { AsyncResource } from "node:async_hooks";
import type { Worker } from "node:worker_threads";
import type { Logger } from "pino";
import type { Clock } from "./clock.js";
import { BrackishError, reasonOf } from "./errors.js";
import type { FromWorker, ToWorker } from "./jobs.js";
import { sleep, untilAborted } from "./notifier.js";
import { received } from "./sent-error.js";

/** For so long after a death the status tells of it, and each further death doubles the pause before the next start. */
const REMEMBERED_MS = 600_000;
const PAUSE_MS = { first: 100, longest: 10_000 };

/** A worker that has not started, or not ended, after so long is ended by force. */
const PATIENCE_MS = { toStart: 60_000, toEnd: 5000 };

/** Where so many workers in a row die so soon after their start, with no job done between, none will live: a config may open a port, say. */
const STILLBORN = { workers: 3, withinMs: 1000 };

export interface JobThreadOptions {
  /** Completes "The … thread". */
  readonly name: string;
  /** The worker calls `serveJobs`, or fails. */
  readonly start: () => Worker;
  /** The first worker is started after this long, or by the first job. */
  readonly delayMs: number;
  readonly clock: Clock;
  readonly log: Logger;
  readonly problems: Map<string, string>;
}

export interface Errand<Result, Notice> {
  readonly signal?: AbortSignal;
  readonly onNotice?: (notice: Notice) => void;
  /** Does the job on the calling thread, where no worker can be started. */
  readonly instead: () => Promise<Result>;
}

interface Running<Notice> {
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: Error) => void;
  readonly onNotice: ((notice: Notice) => void) | undefined;
}

/** A worker that performs jobs. When it dies its jobs fail, and another is started for those that follow. */
export class JobThread<Job, Notice> {
  readonly #options: JobThreadOptions;
  readonly #running = new Map<number, Running<Notice>>();
  /** Those of the node's problems that are the present worker's. */
  readonly #subjects = new Set<string>();
  readonly #needed = new AbortController();
  readonly #ending = new AbortController();
  /** The latest, also while it starts. */
  #worker: Worker | undefined;
  #exited: Promise<unknown> | undefined;
  /** Resolves with the worker once that takes jobs, or with none for good. */
  #ready: Promise<Worker | undefined>;
  #lastId = 0;
  #deaths = 0;
  #stillborn = 0;
  #cancelForgetting: (() => void) | undefined;

  constructor(options: JobThreadOptions) {
    this.#options = options;
    this.#ready = sleep(options.clock, options.delayMs, this.#needed.signal).then(() => this.#start());
  }

  /** Jobs begin in the order of the calls. */
  async run<Result>(job: Job, { signal, onNotice, instead }: Errand<Result, Notice>): Promise<Result> {
    if (!this.#needed.signal.aborted) this.#needed.abort();
    const worker = await untilAborted(this.#ready, signal);
    if (!worker) return instead();
    if (worker !== this.#worker) return this.run(job, { signal, onNotice, instead });
    signal?.throwIfAborted();
    const id = ++this.#lastId;
    const send = (message: ToWorker<Job>): void => worker.postMessage(message);
    const abort = (): void => send({ abort: id });
    signal?.addEventListener("abort", abort);
    try {
      return (await new Promise<unknown>((resolve, reject) => {
        // Bound, so that a span which is made of a notice has the caller's for its parent.
        this.#running.set(id, { resolve, reject, onNotice: onNotice && AsyncResource.bind(onNotice) });
        send({ id, job });
      })) as Result;
    } finally {
      this.#running.delete(id);
      signal?.removeEventListener("abort", abort);
    }
  }

  /** The caller has waited for the jobs that matter, and starts no more. */
  async end(): Promise<void> {
    this.#ending.abort();
    this.#needed.abort();
    this.#cancelForgetting?.();
    this.#worker?.postMessage("end" satisfies ToWorker<Job>);
    const cancel = this.#options.clock.after(PATIENCE_MS.toEnd, () => void this.#worker?.terminate());
    await this.#exited;
    cancel();
  }

  async #start(): Promise<Worker | undefined> {
    const { name, start, log } = this.#options;
    try {
      if (this.#stillborn === STILLBORN.workers) throw new Error("it dies each time");
      return this.#ending.signal.aborted ? undefined : await this.#watch(start());
    } catch (error) {
      const problem = `The ${name} thread cannot be started, so the thread that serves does its work: ${reasonOf(error)}`;
      if (this.#ending.signal.aborted) return undefined;
      log.warn(problem);
      if (this.#deaths > 0) this.#remember(problem);
      return undefined;
    }
  }

  /** Resolves when the worker is ready, and rejects if it ends before that. */
  #watch(worker: Worker): Promise<Worker> {
    const { clock } = this.#options;
    const stopWaiting = clock.after(PATIENCE_MS.toStart, () => void worker.terminate());
    let readyAt: number | undefined;
    let failure: unknown;
    this.#worker = worker;
    this.#exited = new Promise((exited) => worker.once("exit", exited));
    return new Promise((resolve, reject) => {
      worker.on("error", (error) => (failure = error));
      worker.on("message", (message: FromWorker<Notice>) => {
        if (message !== "ready") return this.#take(message);
        stopWaiting();
        readyAt = clock.monotonic();
        resolve(worker);
      });
      worker.once("exit", (code) => {
        const error = failure instanceof Error ? failure : new Error(reasonOf(failure ?? `it exited with ${code}`));
        this.#worker = undefined;
        stopWaiting();
        if (readyAt === undefined) return reject(error);
        this.#stillborn = clock.monotonic() - readyAt < STILLBORN.withinMs ? this.#stillborn + 1 : 0;
        this.#afterExit(error);
      });
    });
  }

  #take(message: Exclude<FromWorker<Notice>, "ready">): void {
    if ("subject" in message) {
      const { subject, problem } = message;
      this.#subjects.add(subject);
      if (problem === undefined) this.#options.problems.delete(subject);
      else this.#options.problems.set(subject, problem);
      return;
    }
    const running = this.#running.get(message.id);
    if ("notice" in message) running?.onNotice?.(message.notice);
    else if ("error" in message) running?.reject(received(message.error));
    else {
      this.#stillborn = 0;
      running?.resolve(message.result);
    }
  }

  #afterExit(cause: Error): void {
    const { name, clock, log, problems } = this.#options;
    const death = `The ${name} thread died (${cause.message})`;
    const cutShort = new BrackishError("STORE_UNAVAILABLE", `${death}, with this work partly done. Try again.`, {
      cause,
    });
    for (const { reject } of this.#running.values()) reject(cutShort);
    for (const subject of this.#subjects) problems.delete(subject);
    this.#subjects.clear();
    const { signal } = this.#ending;
    const pause = Math.min(PAUSE_MS.first * 2 ** this.#deaths++, PAUSE_MS.longest);
    this.#ready = sleep(clock, pause, signal).then(() => this.#start());
    if (signal.aborted) return;
    log.error({ err: cause }, `The ${name} thread died, and is started again`);
    this.#remember(`${death} at ${new Date(clock.now()).toISOString()}, and was started again.`);
  }

  #remember(problem: string): void {
    const { name, clock, problems } = this.#options;
    const subject = `The ${name} thread`;
    problems.set(subject, problem);
    this.#cancelForgetting?.();
    this.#cancelForgetting = clock.after(REMEMBERED_MS, () => {
      problems.delete(subject);
      this.#deaths = 0;
    });
  }
}
