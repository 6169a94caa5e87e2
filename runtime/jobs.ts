/** What a `JobThread` and its worker say to each other, and the worker's side of that. */
import { setTimeout as delay } from "node:timers/promises";
import type { MessagePort } from "node:worker_threads";
import { sent, type SentError } from "./sent-error.js";

export type ToWorker<Job> = { readonly id: number; readonly job: Job } | { readonly abort: number } | "end";

export type FromWorker<Notice> =
  | "ready"
  | { readonly id: number; readonly result: unknown }
  | { readonly id: number; readonly error: SentError }
  | { readonly id: number; readonly notice: Notice }
  | { readonly subject: string; readonly problem: string | undefined };

export interface JobServer<Job, Notice> {
  perform(job: Job, signal: AbortSignal, tell: (notice: Notice) => void): Promise<unknown>;
  close(): Promise<void>;
}

/** How long a failing worker waits for its jobs to stop. */
const LAST_WORDS_MS = 10_000;

/** Performs jobs side by side, each begun in the order of its sending, until the thread is told to end. */
export function serveJobs<Job, Notice>(port: MessagePort, server: JobServer<Job, Notice>): void {
  const running = new Map<number, { readonly stopping: AbortController; readonly ended: Promise<void> }>();
  const send = (message: FromWorker<Notice>): void => port.postMessage(message);
  let isFailing = false;

  async function perform(id: number, job: Job, signal: AbortSignal): Promise<void> {
    try {
      send({ id, result: await server.perform(job, signal, (notice) => send({ id, notice })) });
    } catch (error) {
      if (!isFailing) send({ id, error: sent(error) }); // Otherwise its caller hears of the death instead.
    }
  }

  /** DuckDB's client aborts the whole process if a thread ends while a query runs for it, so the jobs stop first. */
  async function fail(error: unknown): Promise<void> {
    if (isFailing) return;
    isFailing = true;
    for (const { stopping } of running.values()) stopping.abort();
    const closed = Promise.all([...running.values()].map(({ ended }) => ended)).then(() => server.close());
    await Promise.race([closed.catch(() => undefined), delay(LAST_WORDS_MS)]);
    process.removeAllListeners("uncaughtException");
    process.nextTick(() => {
      throw error;
    });
  }

  process.on("uncaughtException", (error) => void fail(error));
  port.on("message", (message: ToWorker<Job>) => {
    if (isFailing) return;
    // On a worker, `exit` ends only the thread. A config's timers would keep that going.
    if (message === "end") return void server.close().finally(() => process.exit());
    if ("abort" in message) return running.get(message.abort)?.stopping.abort();
    const { id, job } = message;
    const stopping = new AbortController();
    running.set(id, { stopping, ended: perform(id, job, stopping.signal).then(() => void running.delete(id)) });
  });
  send("ready");
}

/** A worker's problems, which its `JobThread` copies into those of the node. */
export class SentProblems extends Map<string, string> {
  readonly #send: (message: FromWorker<never>) => void;

  constructor(port: MessagePort) {
    super();
    this.#send = (message) => port.postMessage(message);
  }

  override set(subject: string, problem: string): this {
    if (this.get(subject) !== problem) this.#send({ subject, problem });
    return super.set(subject, problem);
  }

  override delete(subject: string): boolean {
    if (this.has(subject)) this.#send({ subject, problem: undefined });
    return super.delete(subject);
  }
}
