import type { Clock } from "../../runtime/clock.js";
import { Notifier, sleep } from "../../runtime/notifier.js";
import { decodeState, encodeState, NEVER_FOLLOWED, type SourceState, type StateSlot } from "./state.js";

/** Writes cost money. Progress is saved this often, and news no more often than the shortest pause allows. */
export const SAVE_EVERY_MS = 30_000;
const SHORTEST_PAUSE_MS = 2000;

/** Tries at one save. Each is lost only to a stale read or to a second follower. */
const SWAP_ATTEMPTS = 10;

/**
 * A source's state in memory, and its way into the store. A cursor and the gaps before it are one write, so no gap is
 * passed unreported. If two followers overlap, the last write wins: either one's cursor is true by itself.
 */
export class Journal {
  readonly #slot: StateSlot;
  readonly #clock: Clock;
  readonly #news = new Notifier();
  #state: SourceState;
  #saved: SourceState;

  private constructor(slot: StateSlot, clock: Clock, state: SourceState) {
    this.#slot = slot;
    this.#clock = clock;
    this.#state = this.#saved = state;
  }

  /** Writes what it read, since only a swap proves that a read was not stale, and that there really is no cursor. */
  static async open(slot: StateSlot, clock: Clock): Promise<Journal> {
    const state = await replace(slot, (stored) => ({ ...stored, connected: false, savedAt: clock.now() }));
    return new Journal(slot, clock, state);
  }

  get state(): SourceState {
    return this.#state;
  }

  /** For progress, which can wait for the next routine save. */
  note(change: Partial<SourceState>): void {
    this.#state = { ...this.#state, ...change };
  }

  /** For news, which other nodes should see soon. */
  announce(change: Partial<SourceState>): void {
    this.note(change);
    this.#news.fire();
  }

  /** Saves until the signal aborts; never rejects. A connected source saves in any case, as a sign of life. */
  async keepSaved(signal: AbortSignal, onFailure: (error: unknown) => void): Promise<void> {
    const routine = { clock: this.#clock, milliseconds: SAVE_EVERY_MS - SHORTEST_PAUSE_MS };
    for (let seen = 0; ;) {
      await sleep(this.#clock, SHORTEST_PAUSE_MS, signal);
      await this.#news.since(seen, signal, routine);
      if (signal.aborted) return;
      seen = this.#news.count;
      if (this.#state.connected || this.#state !== this.#saved) await this.save().catch(onFailure);
    }
  }

  async save(): Promise<void> {
    const state = this.#state;
    await replace(this.#slot, () => ({ ...state, savedAt: this.#clock.now() }));
    this.#saved = state;
  }
}

/** Decodes what it replaces, so a state in a newer format is never written over. */
async function replace(slot: StateSlot, change: (stored: SourceState) => SourceState): Promise<SourceState> {
  for (let attempt = 0; attempt < SWAP_ATTEMPTS; attempt++) {
    const found = await slot.read();
    const state = change(found ? decodeState(found.json) : NEVER_FOLLOWED);
    if (await slot.swap(encodeState(state), found?.version)) return state;
  }
  throw new Error("The source's state keeps changing in the store. Is another process following the same source?");
}
