import { writeSync } from "node:fs";
import { Session } from "node:inspector/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { workerData } from "node:worker_threads";
import type { Watch } from "./watchdog.js";

/** Looks are counted, not the time, so that a machine which has slept is not taken for a stuck function. */
const LOOKS = 20;
const STACK_PATIENCE_MS = 500;
const STANDARD_ERROR = 2;

const { calls, milliseconds, message } = workerData as Watch;

let seen = 0;
for (let unchanged = 0; unchanged < LOOKS;) {
  await sleep(milliseconds / LOOKS);
  const call = Atomics.load(calls, 0);
  unchanged = call % 2 !== 0 && call === seen ? unchanged + 1 : 0;
  seen = call;
}
try {
  const stack = await Promise.race([stackOfMainThread().catch(() => ""), sleep(STACK_PATIENCE_MS, "")]);
  // This thread's own `process.stderr` goes through the main one.
  writeSync(STANDARD_ERROR, `${message}\n${stack}`);
} finally {
  process.kill(process.pid, "SIGKILL");
}

/** The inspector interrupts running code, and what it evaluates then has that code beneath it on the stack. */
async function stackOfMainThread(): Promise<string> {
  const session = new Session();
  session.connectToMainThread();
  const { result } = await session.post("Runtime.evaluate", { expression: "new Error().stack" });
  return `${String(result.value).split("\n").slice(2).join("\n")}\n`;
}
