import { setImmediate as nextTurn } from "node:timers/promises";
import { promisesSettled } from "./turnstile.js";

/** A slice is as long as the pauses before it, so a quiet node answers at once and a busy one does not starve the work. */
const SHORTEST_SLICE_MS = 0.5;
const LONGEST_SLICE_MS = 500;

/** The pauses are averaged over about so many, so that one hiccup does not buy a slice as long. */
const PAUSES_AVERAGED = 16;

/** The client of the work that is nobody's own. */
export const EVERYBODY = "";

/**
 * Shares a thread among long jobs. However many wait, together they get one slice in each turn of the event
 * loop. It goes round the clients, and within a client round its jobs, so asking for more gets nobody more.
 */
export class SliceQueue {
  /** Maps keep the order of insertion, so whoever is served is taken out and put in again at the end. */
  readonly #line = new Map<string, Map<object, (() => void)[]>>();
  #holder: object | undefined;
  #endsAt = 0;
  #usualPause = 0;
  #isRunning = false;

  /** When the present slice ends, by `performance.now()`. */
  get endsAt(): number {
    return this.#endsAt;
  }

  /** Whether the job has the present slice, and some of it is left. */
  isOf(job: object): boolean {
    return this.#holder === job && performance.now() < this.#endsAt;
  }

  /** Resolves when the job's slice has come. */
  wait(client: string, job: object): Promise<void> {
    const jobs = this.#line.get(client) ?? new Map<object, (() => void)[]>();
    const waiters = jobs.get(job) ?? [];
    this.#line.set(client, jobs.set(job, waiters));
    if (!this.#isRunning) void this.#run();
    return new Promise((resume) => waiters.push(resume));
  }

  async #run(): Promise<void> {
    this.#isRunning = true;
    while (this.#line.size > 0) {
      const pausedAt = performance.now();
      await nextTurn();
      const now = performance.now();
      this.#usualPause += (now - pausedAt - this.#usualPause) / PAUSES_AVERAGED;
      this.#endsAt = now + Math.min(Math.max(this.#usualPause, SHORTEST_SLICE_MS), LONGEST_SLICE_MS);
      do {
        this.#serveNext();
        await promisesSettled();
      } while (this.#line.size > 0 && performance.now() < this.#endsAt);
      this.#holder = undefined;
    }
    this.#isRunning = false;
  }

  #serveNext(): void {
    const [client, jobs] = takeFirst(this.#line);
    const [job, waiters] = takeFirst(jobs);
    this.#holder = job;
    waiters.shift()?.();
    if (waiters.length > 0) jobs.set(job, waiters);
    if (jobs.size > 0) this.#line.set(client, jobs);
  }
}

/** The thread is one, however many services it runs. */
export const SLICES = new SliceQueue();

function takeFirst<Key, Value>(map: Map<Key, Value>): [Key, Value] {
  const [entry] = map;
  if (!entry) throw new RangeError("The map is empty");
  map.delete(entry[0]);
  return entry;
}
