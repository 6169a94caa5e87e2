import { randomBytes } from "node:crypto";
import type { Container } from "@azure/cosmos";
import pMap from "p-map";
import { BrackishError, show } from "../../../runtime/errors.js";
import type { StoredEvent } from "../port.js";
import { documentIdOf, fromAttachedDocument, fromOwnDocument, toDocument } from "./event-documents.js";
import { readItems, type Item } from "./items.js";
import { queryAll } from "./query.js";
import type { FeedDocument } from "./range-reader.js";
import { CONCURRENCY, type Requester } from "./requester.js";

/** What differs between a stream's own container and an attached one. */
export interface EventContainer {
  /** Says how many of the events are new. */
  append(requester: Requester, events: readonly StoredEvent[]): Promise<number>;
  /** Says how many of the events there were. */
  erase(requester: Requester, ids: readonly string[]): Promise<number>;
  /** The events that have one of the ids, in any order. */
  find(requester: Requester, ids: readonly string[]): Promise<StoredEvent[]>;
  eventOf(document: FeedDocument): StoredEvent;
}

/** One request per event: a transactional batch needs one partition key, and the SDK's bulk call takes a second. */
export function ownEvents(container: Container): EventContainer {
  async function read(requester: Requester, eventId: string): Promise<Item | undefined> {
    const id = documentIdOf(eventId);
    return (await readItems(requester, container, id, [id]))[0];
  }

  /** After a lost reply the next try meets the event itself. `write` tells that from a duplicate. */
  async function create(requester: Requester, event: StoredEvent, write: string): Promise<boolean> {
    let tries = 0;
    const created = await requester.callUnless([409], `write to ${container.id}`, (attempt) => {
      tries = attempt;
      return container.items.create({ ...toDocument(event), write });
    });
    return created !== undefined || (tries > 1 && (await read(requester, event.id))?.write === write);
  }

  return {
    async append(requester, events) {
      const firstVersions = new Map(events.toReversed().map((event) => [event.id, event]));
      const write = randomBytes(6).toString("base64url");
      const created = await pMap(
        [...firstVersions.values()].reverse(),
        (each) => create(requester, each, write),
        CONCURRENCY,
      );
      return created.filter(Boolean).length;
    },
    async erase(requester, ids) {
      const remove = (id: string) =>
        requester.callUnless([404], `delete from ${container.id}`, () => container.item(id, id).delete());
      return (await pMap(ids.map(documentIdOf), remove, CONCURRENCY)).filter(Boolean).length;
    },
    async find(requester, ids) {
      const documents = await pMap(ids, (id) => read(requester, id), CONCURRENCY);
      return documents.flatMap((document) => (document ? fromOwnDocument(document) : []));
    },
    eventOf: fromOwnDocument,
  };
}

export function attachedEvents(container: Container, partitionKeyPaths: readonly string[]): EventContainer {
  const eventOf = (document: FeedDocument): StoredEvent => fromAttachedDocument(document, partitionKeyPaths);
  const refuse = (advice: string) => () => {
    const message = `This stream is attached to the container ${show(container.id)}, which Brackish only reads. ${advice}`;
    return Promise.reject(new BrackishError("STREAM_READ_ONLY", message));
  };
  return {
    append: refuse("Write the events there."),
    erase: refuse('Delete the documents there, and run "brackish refresh --full".'),
    async find(requester, ids) {
      const query = "SELECT * FROM c WHERE ARRAY_CONTAINS(@ids, c.id)";
      return (await queryAll<FeedDocument>(requester, container, query, { ids: [...ids] })).map(eventOf);
    },
    eventOf,
  };
}
