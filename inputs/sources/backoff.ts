import type { FailureKind, HeaderReader, SourceFailure } from "./failure.js";

const SECOND = 1000;
const MINUTE = 60 * SECOND;

/** A header that asks for more is more likely wrong than meant. */
const LONGEST_ASKED_MS = 60 * MINUTE;

const afterHttpError = (earlier: number): number => Math.min(5 * SECOND * 2 ** earlier, 320 * SECOND);

/**
 * X's published schedule, by the number of earlier failures of the same kind. The other services publish none, and get
 * it too. X names no longest wait for a rate limit; 16 minutes outlast its window.
 */
const SCHEDULE: Record<FailureKind, (earlier: number) => number> = {
  network: (earlier) => Math.min(250 * earlier, 16 * SECOND),
  unavailable: afterHttpError,
  refused: afterHttpError,
  "rate limit": (earlier) => Math.min(MINUTE * 2 ** earlier, 16 * MINUTE),
};

/** How long to wait before connecting again. */
export class Backoff {
  readonly #failures = new Map<FailureKind, number>();

  after({ kind, header }: SourceFailure, now: number): number {
    const earlier = this.#failures.get(kind) ?? 0;
    this.#failures.set(kind, earlier + 1);
    return Math.max(SCHEDULE[kind](earlier), Math.min(header ? askedWait(header, now) : 0, LONGEST_ASKED_MS));
  }

  reset(): void {
    this.#failures.clear();
  }
}

/** A window's end counts only once the window is used up, since a 429 may also be about a second connection. */
function askedWait(header: HeaderReader, now: number): number {
  const retryAfter = header("retry-after") ?? "";
  const moments = [
    /^\d+$/.test(retryAfter) ? now + Number(retryAfter) * SECOND : Date.parse(retryAfter),
    header("x-rate-limit-remaining") === "0" ? Number(header("x-rate-limit-reset")) * SECOND : NaN, // X
    header("x-ratelimit-remaining") === "0" ? Date.parse(header("x-ratelimit-reset") ?? "") : NaN, // Mastodon
  ];
  return Math.max(now, ...moments.filter(Number.isFinite)) - now;
}
