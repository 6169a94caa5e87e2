import { url as debuggerAddress } from "node:inspector";
import { threadId, Worker } from "node:worker_threads";

/** Goes up as a call of the user's code begins and as it ends, so it is odd within one. */
const calls = new Int32Array(new SharedArrayBuffer(4));

export interface Watch {
  readonly calls: Int32Array;
  readonly threadId: number;
  readonly milliseconds: number;
  /** What is printed before the function's place. */
  readonly message: string;
}

/** Calls a function of the user's config, where the watchdog sees it. */
export function watched<Second, Result>(
  call: (first: unknown, second?: Second) => Result,
  first: unknown,
  second?: Second,
): Result {
  const begun = (calls[0] ?? 0) | 1;
  calls[0] = begun;
  try {
    return call(first, second);
  } finally {
    calls[0] = begun + 1;
  }
}

/**
 * Ends the process once a single watched call on this thread has run for so long. Node hears a signal only between calls, so a process
 * that handles SIGTERM itself could otherwise not be stopped by it. A breakpoint looks the same, so a debugger turns it off.
 */
export function startWatchdog(milliseconds: number, message: string): void {
  if (debuggerAddress() !== undefined) return;
  const workerData: Watch = { calls, threadId, milliseconds, message };
  new Worker(new URL("watchdog-thread.js", import.meta.url), { workerData, execArgv: [] }).unref();
}
