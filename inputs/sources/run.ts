import type { Logger } from "pino";
import type { Clock } from "../../runtime/clock.js";
import type { Backlog } from "./backlog.js";
import type { Journal } from "./journal.js";
import type { Source } from "./source.js";

const LONGEST_MESSAGE = 500;

/** What the receiving and the storing side of one source share. */
export interface Run {
  readonly source: Source;
  readonly backlog: Backlog;
  readonly journal: Journal;
  readonly clock: Clock;
  readonly log: Logger;
}

/** Makes a problem the source's last error. Returns it as it may be shown: one short line without the token. */
export function noteProblem({ source, journal, clock }: Run, problem: string): string {
  const line = (source.token?.hideIn(problem) ?? problem).replace(/\s+/g, " ").replace(/(?<![.?!])$/, ".");
  const message = line.length > LONGEST_MESSAGE ? `${line.slice(0, LONGEST_MESSAGE)}…` : line;
  const lastError = { at: clock.now(), message: message.toWellFormed() };
  journal.note({ lastError });
  return lastError.message;
}

/** The same, for a problem that holds the source up. It is news unless it was the last error already. */
export function announceProblem(run: Run, problem: string): string {
  const last = run.journal.state.lastError?.message;
  const message = noteProblem(run, problem);
  if (message !== last) run.journal.announce({});
  return message;
}
