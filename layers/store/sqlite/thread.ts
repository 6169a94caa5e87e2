import { once } from "node:events";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { received, sent, type SentError } from "../../../runtime/sent-error.js";
import type { PageQuery, Write, Written } from "./connection.js";
import type { ThreadOutcome, ThreadSetup, Work } from "./thread-main.js";

/** Nothing lives long there, so a small heap for new objects costs no time. */
const YOUNG_HEAP_MB = 8;

/** One thread's way to an `SqliteThread`. */
export class SqliteLine {
  readonly #port: MessagePort;
  readonly #waiting = new Map<number, (outcome: ThreadOutcome) => void>();
  #lastId = 0;
  #onIdle: (() => void) | undefined;

  constructor(port: MessagePort) {
    // Jobs end only with the turn of the event loop, so that a loop of them keeps no timer or socket waiting.
    this.#port = port.on("message", (outcomes: ThreadOutcome[]) => setImmediate(() => this.#settle(outcomes)));
    port.unref();
  }

  /** Writes take effect in the order of the calls. Resolves once it is on the disk. */
  write(write: Write): Promise<Written> {
    return this.#run({ write });
  }

  page<Tuple>(read: PageQuery): Promise<Tuple[]> {
    return this.#run({ read });
  }

  checkpoint(): Promise<boolean> {
    return this.#run({ checkpoint: true });
  }

  /** Lets the jobs under way finish. The caller starts no more. */
  async close(): Promise<void> {
    if (this.#waiting.size > 0) await new Promise<void>((idle) => (this.#onIdle = idle));
  }

  failAll(failure: SentError): void {
    this.#settle([...this.#waiting.keys()].map((id) => ({ id, failure })));
  }

  async #run<Result>(work: Work): Promise<Result> {
    const id = ++this.#lastId;
    this.#port.postMessage({ id, ...work });
    this.#port.ref();
    const outcome = await new Promise<ThreadOutcome>((settle) => this.#waiting.set(id, settle));
    if ("result" in outcome) return outcome.result as Result;
    throw received(outcome.failure);
  }

  #settle(outcomes: readonly ThreadOutcome[]): void {
    for (const outcome of outcomes) {
      this.#waiting.get(outcome.id)?.(outcome);
      this.#waiting.delete(outcome.id);
    }
    if (this.#waiting.size > 0) return;
    this.#port.unref();
    this.#onIdle?.();
  }
}

/** A connection on a thread of its own, so that inserts, syncs and long reads keep no request waiting. */
export class SqliteThread {
  readonly #main: string;
  readonly #setup: ThreadSetup;
  /** Started by the first job, and again after it has failed. */
  #running: { readonly worker: Worker; readonly line: SqliteLine } | undefined;

  private constructor(main: string, file: string, role: ThreadSetup["role"]) {
    this.#main = main;
    this.#setup = { file: resolve(file), role }; // The working directory may have changed by the time that it starts.
  }

  /** Undefined for a database in memory, which no other thread can reach, and in a bundle, which lacks the thread's code. */
  static for(file: string, role: ThreadSetup["role"]): SqliteThread | undefined {
    if (file === ":memory:") return undefined;
    try {
      // By way of package.json, so that the TypeScript source finds the built file too.
      return new SqliteThread(createRequire(import.meta.url).resolve("#sqlite-thread"), file, role);
    } catch {
      return undefined;
    }
  }

  write(write: Write): Promise<Written> {
    return this.#started().line.write(write);
  }

  page<Tuple>(read: PageQuery): Promise<Tuple[]> {
    return this.#started().line.page(read);
  }

  checkpoint(): Promise<boolean> {
    return this.#started().line.checkpoint();
  }

  /** For another thread's `SqliteLine`. It closes if this thread fails. */
  newPort(): MessagePort {
    return portTo(this.#started().worker);
  }

  /** Lets this thread's jobs finish. Other threads must have ended theirs. */
  async close(): Promise<void> {
    await this.#running?.line.close();
    if (!this.#running) return;
    const { worker } = this.#running;
    worker.postMessage(null);
    worker.ref();
    await once(worker, "exit");
  }

  #started(): { readonly worker: Worker; readonly line: SqliteLine } {
    if (this.#running) return this.#running;
    const resourceLimits = { maxYoungGenerationSizeMb: YOUNG_HEAP_MB };
    const worker = new Worker(this.#main, {
      name: `SQLite ${this.#setup.role}`,
      workerData: this.#setup,
      execArgv: [],
      resourceLimits,
    });
    // A failing thread closes its ports before it says why, and the process must stay to hear that.
    const line = new SqliteLine(portTo(worker).once("close", () => worker.ref()));
    worker.on("error", (error) => {
      this.#running = undefined;
      line.failAll(sent(error));
    });
    worker.unref();
    return (this.#running = { worker, line });
  }
}

function portTo(worker: Worker): MessagePort {
  const { port1, port2 } = new MessageChannel();
  worker.postMessage(port2, [port2]);
  return port1;
}
