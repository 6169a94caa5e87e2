import { reasonOf } from "../../runtime/errors.js";
import { sleep } from "../../runtime/notifier.js";
import { Backoff } from "./backoff.js";
import { SourceFailure } from "./failure.js";
import { announceProblem, type Run } from "./run.js";
import type { Message } from "./source.js";

/** Only a connection that lasts this long resets the back-off, which spares a server that accepts and hangs up. */
const STEADY_MS = 30_000;

/**
 * Keeps a source connected, and puts its messages into the backlog.
 *
 * The cursor here runs ahead of the stored one, since the backlog outlives a connection. For a service that replays it
 * is the service's time, and for any other the time at which the service was last heard.
 */
export class Receiver {
  readonly #run: Run;
  readonly #backoff = new Backoff();
  #cursor: number | null;
  #connectedAt: number | undefined;
  /** Whether this connection has yet to show where it begins. */
  #resuming = true;
  #everReceived = false;

  constructor(run: Run) {
    this.#run = run;
    this.#cursor = run.journal.state.cursor;
  }

  /** Resolves when the signal aborts. Rejects only with `failFast`, on a refusal before the first record. */
  async receive(failFast: boolean, signal: AbortSignal): Promise<void> {
    const { backlog, clock, log } = this.#run;
    while (!signal.aborted) {
      const failure = await this.#connection(signal);
      if (!failure) return;
      const problem = announceProblem(this.#run, `${this.#run.source.service}: ${failure.message}`);
      if (failFast && failure.kind === "refused" && !this.#everReceived) throw new Error(problem);
      const waitMs = this.#backoff.after(failure, clock.now());
      log[failure.kind === "refused" ? "error" : "warn"]({ waitMs }, `${problem} Next try in ${waitMs / 1000} s.`);
      if (waitMs > 0) await sleep(clock, waitMs, signal);
      if (backlog.full) await backlog.until(() => backlog.length === 0, signal);
    }
  }

  /** Reads one connection to its end, and resolves to the cause of that, unless the cause was the signal. */
  async #connection(signal: AbortSignal): Promise<SourceFailure | undefined> {
    const { source, backlog, journal, clock, log } = this.#run;
    const warn = (problem: string): void => log.warn(announceProblem(this.#run, `${source.service}: ${problem}`));
    const connection = new AbortController();
    const hangUp = (): void => connection.abort();
    signal.addEventListener("abort", hangUp);
    let stopWatching = clock.after(source.silenceMs, hangUp);
    try {
      for await (const message of source.connect(this.#cursor, connection.signal, warn)) {
        stopWatching();
        this.#take(message);
        // Without replay, waiting would only move the loss into the service's buffer, where nobody can date it.
        if (backlog.full && !source.replays) throw new Error("disconnected until the store has caught up");
        await backlog.until(() => !backlog.full, signal);
        if (signal.aborted) break;
        stopWatching = clock.after(source.silenceMs, hangUp);
      }
      throw new Error("the connection ended");
    } catch (error) {
      if (signal.aborted) return undefined;
      if (connection.signal.aborted) return new SourceFailure("network", `silent for ${source.silenceMs / 1000} s`);
      return error instanceof SourceFailure ? error : new SourceFailure("network", reasonOf(error));
    } finally {
      stopWatching();
      signal.removeEventListener("abort", hangUp);
      hangUp();
      if (this.#connectedAt !== undefined) {
        if (clock.monotonic() - this.#connectedAt >= STEADY_MS) this.#backoff.reset();
        journal.announce({ connected: false });
      }
      this.#connectedAt = undefined;
      this.#resuming = true;
    }
  }

  #take(message: Message): void {
    const { source, backlog, journal, clock, log } = this.#run;
    if (this.#connectedAt === undefined) {
      this.#connectedAt = clock.monotonic();
      journal.announce({ connected: true });
      log.info(`${source.service}: connected.`);
    }
    const serviceTime = message.kind === "foreign" ? undefined : message.time;
    const time = source.replays ? serviceTime : clock.now();
    if (time !== undefined) {
      if (this.#resuming) this.#beginAt(time);
      this.#resuming = false;
      // A replay starts before the cursor, and must not drag it back.
      this.#cursor = source.replays ? Math.max(time, this.#cursor ?? time) : time;
    }
    this.#everReceived ||= message.kind === "record";
    backlog.add({ message, cursor: this.#cursor });
  }

  /** A whole replay begins at or before the cursor. Jetstream does not say when it has less, so this is how to tell. */
  #beginAt(time: number): void {
    const { source, journal, log } = this.#run;
    const from = this.#cursor;
    // Nothing before the very first message is owed, so its time is a true cursor before it is stored.
    if (from === null) return journal.announce({ cursor: time });
    if (source.replays && time <= from) return;
    const lastGap = { from, to: Math.max(from, time) };
    journal.announce({ gaps: journal.state.gaps + 1, lastGap });
    const span = `${new Date(lastGap.from).toISOString()} to ${new Date(lastGap.to).toISOString()}`;
    log.warn({ gap: lastGap }, `${source.service}: posts from ${span} may be missing; the service cannot resend them.`);
  }
}
