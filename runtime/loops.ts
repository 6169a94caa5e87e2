export type Loop = (signal: AbortSignal) => Promise<void>;

/** A changing set of loops, such as one per lane. Each runs on its own, so one that hangs holds up no other. */
export class Loops {
  readonly #running = new Map<string, AbortController>();
  readonly #unfinished = new Set<Promise<void>>();

  /** Starts the wanted loops that are not running, and tells the rest to stop. A loop must not reject. */
  keep(wanted: ReadonlyMap<string, Loop>): void {
    for (const [key, stopping] of this.#running) if (!wanted.has(key) && this.#running.delete(key)) stopping.abort();
    for (const [key, loop] of wanted) {
      if (this.#running.has(key)) continue;
      const stopping = new AbortController();
      const ended: Promise<void> = loop(stopping.signal).then(() => void this.#unfinished.delete(ended));
      this.#running.set(key, stopping);
      this.#unfinished.add(ended);
    }
  }

  async stop(): Promise<void> {
    this.keep(new Map());
    await Promise.all(this.#unfinished);
  }
}
