import type { Logger } from "pino";
import type { Clock } from "../../runtime/clock.js";
import { reasonOf } from "../../runtime/errors.js";
import { Backlog } from "./backlog.js";
import { deliver, type Ingest } from "./deliver.js";
import { Journal } from "./journal.js";
import { Receiver } from "./receiver.js";
import { noteProblem, type Run } from "./run.js";
import type { Source } from "./source.js";
import type { SourceState, StateSlot } from "./state.js";

/** At a stop, the store gets this long to take the backlog, and as long again to take the state. */
const GRACE_MS = 4000;

/** One stream of a store or of a server. */
export interface Destination {
  readonly ingest: Ingest;
  readonly slot: StateSlot;
}

export interface FollowOptions {
  readonly clock: Clock;
  readonly log: Logger;
  /** Gives up if the service refuses before its first record, for a caller who can mend the mistake. */
  readonly failFast?: boolean;
}

/**
 * Follows a source until the signal aborts, and resolves to its last state, or to nothing if it never began.
 *
 *     service ─► Receiver ─► Backlog ─► deliver ─► master
 *                    └─ gaps ─► Journal ◄─ cursor ─┘
 *
 * Rejects if the state cannot be loaded at the start, or if the store does not take what is left at the end.
 */
export async function follow(
  source: Source,
  { ingest, slot }: Destination,
  { clock, log, failFast = false }: FollowOptions,
  signal: AbortSignal,
): Promise<SourceState | undefined> {
  const journal = signal.aborted ? undefined : await unlessAborted(Journal.open(slot, clock), signal);
  if (!journal) return undefined;
  const run: Run = { source, backlog: new Backlog(), journal, clock, log };
  const ending = new AbortController();
  // Never waited for, since its write may hang. The backlog tells how far it got.
  void deliver(run, ingest, ending.signal);
  const saving = journal.keepSaved(ending.signal, (error) =>
    log.error(`${source.service}: cannot save its state: ${reasonOf(error)}`),
  );
  try {
    await new Receiver(run).receive(failFast, signal);
  } finally {
    await withGrace(clock, (late) => run.backlog.until(() => run.backlog.length === 0, late));
    ending.abort();
    await finish(run, saving);
  }
  return journal.state;
}

/** Saves the last state, and says what was left undone. */
async function finish(run: Run, saving: Promise<void>): Promise<void> {
  const { source, backlog, journal, clock } = run;
  const { service, replays } = source;
  const next = replays ? "The next start asks for them again" : "The next start reports the gap";
  const left = backlog.records;
  const loss = left > 0 && noteProblem(run, `${service}: stopped with ${left} of its messages not stored. ${next}`);
  const lastSave = saving
    .then(() => journal.save())
    .then(
      () => true,
      () => false,
    );
  const saved = await withGrace(clock, (late) => unlessAborted(lastSave, late));
  if (loss) throw new Error(loss);
  if (!saved) throw new Error(`${service}: stopped without saving its state. The next start uses an older cursor.`);
}

async function withGrace<T>(clock: Clock, work: (late: AbortSignal) => Promise<T>): Promise<T> {
  const grace = new AbortController();
  const cancel = clock.after(GRACE_MS, () => grace.abort());
  return work(grace.signal).finally(cancel);
}

/** A call to the store cannot be cancelled, only left behind. */
function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const leave = (): void => resolve(undefined);
    signal.addEventListener("abort", leave);
    void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", leave));
  });
}
