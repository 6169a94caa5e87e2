/** The items in runs of the given length. The last may be shorter, and none is empty. */
export function* runsOf<T>(items: readonly T[], length: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += length) yield items.slice(start, start + length);
}
