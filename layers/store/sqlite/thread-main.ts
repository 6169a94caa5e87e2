/** What runs on an `SqliteThread`. Writes that arrive during one commit go into the next together, whoever sent them. */
import { parentPort, receiveMessageOnPort, workerData, type MessagePort } from "node:worker_threads";
import { sent, type SentError } from "../../../runtime/sent-error.js";
import { SqliteConnection, type PageQuery, type Write } from "./connection.js";

export type Work = { readonly read: PageQuery } | { readonly write: Write } | { readonly checkpoint: true };

export type ThreadOutcome = { readonly id: number } & ({ readonly result: unknown } | { readonly failure: SentError });

export interface ThreadSetup {
  readonly file: string;
  readonly role: "reader" | "writer";
}

type Sent = Work & { readonly id: number };
type Job = Sent & { readonly from: MessagePort };

const { file, role } = workerData as ThreadSetup;
const connection = new SqliteConnection(file);
if (role === "writer") connection.prepareToWrite();

/** Each brings jobs, and takes lists of outcomes. */
const ports = new Set<MessagePort>();

/** Null says to end, and comes only when every job has its outcome. */
parentPort?.on("message", (port: MessagePort | null) => {
  if (port === null) {
    connection.close();
    for (const each of [...ports, parentPort]) each?.close();
    return;
  }
  ports.add(port);
  port.on("close", () => ports.delete(port)).on("message", (first: Sent) => runWaiting({ ...first, from: port }));
});

function runWaiting(first: Job): void {
  const jobs = [first];
  for (const from of ports) {
    for (let next; (next = receiveMessageOnPort(from));) jobs.push({ ...(next.message as Sent), from });
  }
  for (const job of jobs) if ("read" in job) runAlone(job, () => connection.page(job.read));
  commitTogether(jobs.filter((job) => "write" in job));
  for (const job of jobs) if ("checkpoint" in job) runAlone(job, () => connection.checkpoint());
}

function commitTogether(jobs: readonly Extract<Job, { write: Write }>[]): void {
  if (jobs.length > 1) {
    try {
      const written = connection.commit(jobs.map(({ write }) => write));
      for (const port of ports) {
        const outcomes = jobs.flatMap(({ id, from }, index) => (from === port ? { id, result: written[index] } : []));
        if (outcomes.length > 0) report(port, outcomes);
      }
      return;
    } catch {
      // Each write gets a commit of its own, so that none fails for the fault of another.
    }
  }
  for (const job of jobs) runAlone(job, () => connection.commit([job.write])[0]);
}

function runAlone({ id, from }: Job, run: () => unknown): void {
  try {
    report(from, [{ id, result: run() }]);
  } catch (error) {
    report(from, [{ id, failure: sent(error) }]);
  }
}

function report(port: MessagePort, outcomes: readonly ThreadOutcome[]): void {
  port.postMessage(outcomes);
}
