import pMap from "p-map";
import type { Mark, NewEvent, StoredEvent } from "../../port.js";
import { catchUp, deleteItem } from "../client/items.js";
import { queryAll } from "../client/query.js";
import { CONCURRENCY, type Requester } from "../client/requester.js";
import type { ContainerFeed } from "../feed/container-feed.js";
import type { FeedDocument } from "../feed/feed-document.js";
import { createAll } from "./create-all.js";
import type { EventContainer } from "./event-container.js";
import { documentIdOf, fromOwnDocument, toVersionDocument } from "./event-documents.js";

/** The master of a mutable stream. A record's versions share a partition, which is what keeps them in order. */
export class OwnRecords implements EventContainer {
  readonly feed: ContainerFeed;
  readonly own = true;
  readonly #former: EventContainer | undefined;

  /** `former` has what the stream stored while it was append-only. */
  constructor(feed: ContainerFeed, former?: EventContainer) {
    this.feed = feed;
    this.#former = former;
  }

  /** The versions that one transaction wrote may come in any order. */
  eventsOf(documents: readonly FeedDocument[]): StoredEvent[] {
    const orderOf = ({ order }: FeedDocument) => (typeof order === "number" ? order : 0);
    return documents.toSorted((a, b) => a._lsn - b._lsn || orderOf(a) - orderOf(b)).map(fromOwnDocument);
  }

  append(requester: Requester, events: readonly NewEvent[]): Promise<number> {
    return createAll(requester, this.feed, events.map(toVersionDocument));
  }

  async erase(requester: Requester, ids: readonly string[]): Promise<number> {
    const { container } = this.feed;
    // First, so that no later copy brings a record back.
    await this.#former?.erase(requester, ids);
    const remove = async (record: string): Promise<boolean> => {
      await catchUp(requester, container, record);
      const query = "SELECT VALUE c.id FROM c WHERE c.record = @record";
      const versions = await queryAll<string>(requester, container, query, { record }, record);
      for (const id of versions) await deleteItem(requester, container, record, id);
      return versions.length > 0;
    };
    return (await pMap(new Set(ids.map(documentIdOf)), remove, CONCURRENCY)).filter(Boolean).length;
  }

  /** Only the feed knows the order of a record's versions, and which lie before a mark. */
  versions(requester: Requester, ids: readonly string[], until?: Mark): Promise<StoredEvent[][]> {
    const { feed } = this;
    const read = async (record: string): Promise<StoredEvent[]> => {
      await catchUp(requester, feed.container, record);
      const origin = feed.originOfKey(record);
      const versions: StoredEvent[] = [];
      for await (const { documents } of feed.pages(requester, origin, until ?? (await feed.head(requester, origin)))) {
        versions.push(...this.eventsOf(documents.filter((document) => document.record === record)));
      }
      return versions;
    };
    return pMap(ids.map(documentIdOf), read, CONCURRENCY);
  }
}
