import type { Entry } from "./record-lines.js";

type Chunks = AsyncIterable<readonly Entry[]>;

/** Merges runs, given oldest first, into one sequence by key. Where several have a key, the newest wins. */
export function mergeEntries(runs: readonly Chunks[]): Chunks {
  return runs.reduceRight((newer, older) => mergeTwo(older, newer));
}

async function* mergeTwo(older: Chunks, newer: Chunks): AsyncGenerator<readonly Entry[], void> {
  const pending = newer[Symbol.asyncIterator]();
  let ahead: readonly Entry[] = [];
  let place = 0;
  let ended = false;
  for await (const chunk of older) {
    let merged: Entry[] = [];
    for (const entry of chunk) {
      let replaced = false;
      while (!ended) {
        const next = ahead[place];
        if (next === undefined) {
          yield merged;
          merged = [];
          const more = await pending.next();
          ended = more.done ?? false;
          ahead = more.done ? [] : more.value;
          place = 0;
          continue;
        }
        if (next[0] > entry[0]) break;
        replaced = next[0] === entry[0];
        merged.push(next);
        place++;
      }
      if (!replaced) merged.push(entry);
    }
    yield merged;
  }
  yield ahead.slice(place);
  yield* { [Symbol.asyncIterator]: () => pending };
}
