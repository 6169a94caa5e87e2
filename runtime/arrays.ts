/** Indexes a list where the caller knows that the element exists. */
export function at<T>(list: readonly T[], index: number): T {
  const element = list[index];
  if (element === undefined) throw new RangeError(`No element at ${index} in a list of ${list.length}`);
  return element;
}

/** By bisection, the length of the prefix that passes the test. No later element may pass it. */
export function countWhile<T>(sorted: readonly T[], test: (element: T) => boolean): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(sorted[middle] as T)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The items in chunks of the given length. The last may be shorter, and none is empty. */
export function* chunksOf<T>(items: readonly T[], length: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += length) yield items.slice(start, start + length);
}
