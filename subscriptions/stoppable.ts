/**
 * Wraps a generator so that `return` ends it at once. A plain one would finish its current wait first, which on a
 * quiet stream is never, and every subscriber that left would stay in memory. The signal also aborts if it fails.
 */
export function stoppable<T>(start: (stopped: AbortSignal) => AsyncGenerator<T, void>): AsyncGenerator<T, void> {
  const stopping = new AbortController();
  const generator = start(stopping.signal);
  const finish = generator.return.bind(generator);
  const next = generator.next.bind(generator);
  generator.return = (value) => {
    stopping.abort();
    return finish(value);
  };
  generator.next = () =>
    next().catch((error: unknown) => {
      // Work that was cut short by `return` has not failed.
      if (stopping.signal.aborted) return { done: true, value: undefined };
      stopping.abort();
      throw error;
    });
  return generator;
}
