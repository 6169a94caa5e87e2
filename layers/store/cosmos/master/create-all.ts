import pMap from "p-map";
import { at, countWhile } from "../../../../runtime/arrays.js";
import { keyHashOf } from "../client/key-hash.js";
import { CONCURRENCY, type Requester } from "../client/requester.js";
import type { ContainerFeed } from "../feed/container-feed.js";
import type { Bounds } from "../feed/spans.js";
import { Creation } from "./creation.js";
import { partitionKeyOf, type EventDocument } from "./event-documents.js";

/** Bulk requests must save more requests than this. A few documents are quickest side by side. */
const LEAST_SAVING = 8;

/** The documents of one partition key, in order. */
type Queue = readonly EventDocument[];

/**
 * Creates those of the documents that do not exist, and says how many those were. Documents with one partition key
 * enter the feed in the order given, and of two with one address the first wins.
 *
 * A bulk request takes many keys of one range, but keeps no order. So the queues go in waves: the first document of
 * each, then the second. A transaction keeps order, but takes one key. So a queue that is much longer than the others
 * goes by itself.
 */
export async function createAll(
  requester: Requester,
  feed: ContainerFeed,
  documents: readonly EventDocument[],
): Promise<number> {
  const creation = new Creation(requester, feed.container);
  const queues = queuesOf(documents).sort((a, b) => b.length - a.length);
  const ranges = queues.length > LEAST_SAVING ? await feed.knownRanges(requester) : undefined;
  const alone = ranges ? countBestAlone(queues, ranges.length) : queues.length;
  await pMap(queues.slice(0, alone), (queue) => creation.inOrder(queue), CONCURRENCY);

  const inWaves = async (ofRange: readonly Queue[]): Promise<void> => {
    for (let depth = 0; depth < (ofRange[0]?.length ?? 0); depth++) {
      await creation.inAnyOrder(ofRange.flatMap((queue) => queue[depth] ?? []));
    }
  };
  await pMap(byRange(queues.slice(alone), ranges ?? []), inWaves, CONCURRENCY);
  return creation.created;
}

function queuesOf(documents: readonly EventDocument[]): Queue[] {
  const queues = new Map<string, Map<string, EventDocument>>();
  for (const document of documents) {
    const key = partitionKeyOf(document);
    const queue = queues.get(key) ?? new Map<string, EventDocument>();
    if (!queue.has(document.id)) queues.set(key, queue.set(document.id, document));
  }
  return Array.from(queues.values(), (queue) => [...queue.values()]);
}

/** How many of the longest queues to send by themselves, for the fewest requests. */
function countBestAlone(longestFirst: readonly Queue[], ranges: number): number {
  let best = { alone: longestFirst.length, requests: longestFirst.length - LEAST_SAVING };
  for (const [alone, { length: waves }] of longestFirst.entries()) {
    const requests = alone + waves * ranges;
    if (requests < best.requests) best = { alone, requests };
  }
  return best.alone;
}

/** The SDK routes each document again, so ranges that are out of date only cost requests. */
function byRange(queues: readonly Queue[], ranges: readonly Bounds[]): Queue[][] {
  const groups = ranges.map((): Queue[] => []);
  for (const queue of queues) {
    const hash = keyHashOf(partitionKeyOf(at(queue, 0)));
    at(
      groups,
      countWhile(ranges, ({ max }) => max <= hash),
    ).push(queue);
  }
  return groups;
}
