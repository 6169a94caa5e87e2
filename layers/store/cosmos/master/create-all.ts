import { randomBytes } from "node:crypto";
import type { Container } from "@azure/cosmos";
import pMap from "p-map";
import { readItems } from "../client/items.js";
import { CONCURRENCY, type Requester } from "../client/requester.js";
import { partitionKeyOf, type EventDocument } from "./event-documents.js";

/**
 * Creates those of the documents that do not exist, and says how many those were. Documents with one partition key
 * enter the feed in the order given, and of two with one address the first wins.
 */
export async function createAll(
  requester: Requester,
  container: Container,
  documents: readonly EventDocument[],
): Promise<number> {
  const write = randomBytes(6).toString("base64url");

  /** After a lost reply the next try meets the document itself. `write` tells that from a duplicate. */
  async function create(document: EventDocument): Promise<boolean> {
    let tries = 0;
    const created = await requester.callUnless([409], `write to ${container.id}`, (attempt) => {
      tries = attempt;
      return container.items.create({ ...document, write });
    });
    if (created || tries === 1) return created !== undefined;
    const [stored] = await readItems(requester, container, partitionKeyOf(document), [document.id]);
    return stored?.write === write;
  }

  let added = 0;
  const createInOrder = async (queue: readonly EventDocument[]): Promise<void> => {
    for (const document of queue) if (await create(document)) added++;
  };
  await pMap(queuesOf(documents), createInOrder, CONCURRENCY);
  return added;
}

/** For each partition key its documents, without repeats. */
function queuesOf(documents: readonly EventDocument[]): EventDocument[][] {
  const queues = new Map<string, Map<string, EventDocument>>();
  for (const document of documents) {
    const key = partitionKeyOf(document);
    const queue = queues.get(key) ?? new Map<string, EventDocument>();
    if (!queue.has(document.id)) queues.set(key, queue.set(document.id, document));
  }
  return Array.from(queues.values(), (queue) => [...queue.values()]);
}
