import { writeSync } from "node:fs";
import type { Runtime } from "node:inspector";
import { Session } from "node:inspector/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { workerData } from "node:worker_threads";
import type { Watch } from "./watchdog.js";

/** Looks are counted, not the time, so that a machine which has slept is not taken for a stuck function. */
const LOOKS = 20;
const STACK_PATIENCE_MS = 500;
const STANDARD_ERROR = 2;

const { calls, threadId, milliseconds, message } = workerData as Watch;

let seen = 0;
for (let unchanged = 0; unchanged < LOOKS;) {
  await sleep(milliseconds / LOOKS);
  const call = Atomics.load(calls, 0);
  unchanged = call % 2 !== 0 && call === seen ? unchanged + 1 : 0;
  seen = call;
}
try {
  const stack = await Promise.race([stackOfWatched().catch(() => ""), sleep(STACK_PATIENCE_MS, "")]);
  // This thread's own `process.stderr` goes through the main one.
  writeSync(STANDARD_ERROR, `${message}\n${stack}`);
} finally {
  process.kill(process.pid, "SIGKILL");
}

/** The inspector interrupts running code, and what it evaluates then has that code beneath it on the stack. */
async function stackOfWatched(): Promise<string> {
  const session = new Session();
  session.connectToMainThread();
  const params: Runtime.EvaluateParameterType = { expression: "new Error().stack" };
  const { result } = threadId === 0 ? await session.post("Runtime.evaluate", params) : await onWorker(session, params);
  return `${String(result.value).split("\n").slice(2).join("\n")}\n`;
}

/** Only the main thread's inspector can reach a worker's. It names the threads in its titles. */
function onWorker(session: Session, params: object): Promise<Runtime.EvaluateReturnType> {
  return new Promise((resolve, reject) => {
    session.on("NodeWorker.receivedMessageFromWorker", ({ params: { message } }) =>
      resolve((JSON.parse(message) as { result: Runtime.EvaluateReturnType }).result),
    );
    session.on("NodeWorker.attachedToWorker", ({ params: { sessionId, workerInfo } }) => {
      if (!workerInfo.title.startsWith(`[worker ${threadId}]`)) return;
      const message = JSON.stringify({ id: 1, method: "Runtime.evaluate", params });
      session.post("NodeWorker.sendMessageToWorker", { sessionId, message }).catch(reject);
    });
    session.post("NodeWorker.enable", { waitForDebuggerOnStart: false }).catch(reject);
  });
}
