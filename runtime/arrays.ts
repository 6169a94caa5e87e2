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

/** Merging fewer at a time would rewrite each element more often. */
const FEWEST_MERGED = 4;

/**
 * Of a stack that grows at its end, the last parts if it is time to merge them, and else none. A part joins only when
 * those after it have about caught up with it, so the stack stays logarithmic, and so does each element's rewriting.
 */
export function mergeableTail<T>(stack: readonly T[], sizeOf: (part: T) => number): T[] {
  let start = stack.length;
  let after = 0;
  for (const [place, part] of [...stack.entries()].reverse()) {
    if (sizeOf(part) <= after) start = place;
    after += sizeOf(part);
  }
  return stack.length - start >= FEWEST_MERGED ? stack.slice(start) : [];
}
