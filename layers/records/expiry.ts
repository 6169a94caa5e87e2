/** When the documents of an attached container expire. A refresh can archive one only until then. */
import type { LayerContext } from "../context/context.js";
import type { Deadline } from "../seam/delta-chain.js";
import type { LifetimeOf, StoredEvent } from "../store/port.js";

/** The store removes a document by its own clock, which may be ahead of this one. */
const CLOCK_MARGIN_MS = 5000;

export function hasPassed(expiresAt: number | undefined, now: number): boolean {
  return expiresAt !== undefined && expiresAt <= now + CLOCK_MARGIN_MS;
}

/**
 * Whether a document that has gone has expired, by its last version. The usual feed does not say why one has gone, so a
 * deleted one that would have expired by now is taken for expired.
 */
export function expiryTest(
  lifetimeOf: LifetimeOf | undefined,
  { clock }: LayerContext,
): (last: StoredEvent) => boolean {
  return ({ gone, json }) => gone === "expired" || hasPassed(lifetimeOf?.(json)?.expiresAt, clock.now());
}

/** Undefined if none of the documents expires. */
export function deadlineOf(documents: readonly StoredEvent[], lifetimeOf: LifetimeOf): Deadline | undefined {
  return earliest(
    documents.map(({ json }) => {
      const lifetime = lifetimeOf(json);
      return lifetime && { refreshAt: (lifetime.writtenAt + lifetime.expiresAt) / 2, expiresAt: lifetime.expiresAt };
    }),
  );
}

export function earliest(deadlines: readonly (Deadline | undefined)[]): Deadline | undefined {
  return deadlines.reduce((a, b) => {
    if (!a || !b) return a ?? b;
    return { refreshAt: Math.min(a.refreshAt, b.refreshAt), expiresAt: Math.min(a.expiresAt, b.expiresAt) };
  }, undefined);
}
