/** What runs on an `SqliteThread`. Writes that arrive during one commit go into the next together. */
import { parentPort, receiveMessageOnPort, workerData, type MessagePort } from "node:worker_threads";
import { codeOf, reasonOf } from "../../errors.js";
import { Connection, type Statement, type Write } from "./connection.js";

export type Work = { readonly read: Statement } | { readonly write: Write };
export type Job = Work & { readonly id: number };

/** An error would lose its code on the way, so a failure is plain data. */
export type Outcome = { readonly id: number } & (
  { readonly result: unknown } | { readonly failure: { readonly message: string; readonly code: unknown } }
);

const port = parentPort as MessagePort;
const connection = new Connection(workerData as string);
connection.prepareToWrite();

/** Null says to end, and comes only when every job has its outcome. */
port.on("message", (first: Job | null) => {
  if (first === null) {
    connection.close();
    return port.close();
  }
  const jobs = [first];
  for (let next; (next = receiveMessageOnPort(port));) jobs.push(next.message as Job);
  for (const job of jobs) if ("read" in job) report([job], () => [connection.tuples(job.read)]);
  const writes = jobs.filter((job) => "write" in job);
  if (writes.length > 0) report(writes, () => connection.commit(writes.map(({ write }) => write)));
});

function report(jobs: readonly Job[], run: () => readonly unknown[]): void {
  try {
    const results = run();
    port.postMessage(jobs.map(({ id }, index): Outcome => ({ id, result: results[index] })));
  } catch (error) {
    const failure = { message: reasonOf(error), code: codeOf(error) };
    port.postMessage(jobs.map(({ id }): Outcome => ({ id, failure })));
  }
}
