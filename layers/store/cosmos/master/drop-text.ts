import pMap from "p-map";
import { NO_TEXT, type Mark, type Position } from "../../port.js";
import { CONCURRENCY, type Requester } from "../client/requester.js";
import type { ContainerFeed } from "../feed/container-feed.js";
import type { FeedDocument } from "../feed/feed-document.js";

/** Each document stays, so that its id does. Emptying it moves it to the end of the feed, where readers pass over it. */
export async function dropText(requester: Requester, feed: ContainerFeed, from: Position, until: Mark): Promise<void> {
  const { container } = feed;
  const empty = ({ id, record }: FeedDocument) =>
    requester.callUnless([404], `write to ${container.id}`, () =>
      container
        .item(id, typeof record === "string" ? record : id)
        .patch([{ op: "set", path: "/json", value: NO_TEXT }], requester.options),
    );
  for await (const { documents } of feed.pages(requester, from, until)) {
    // A document that someone else put here has no `format`, and is not ours to change.
    await pMap(
      documents.filter(({ format, json }) => format !== undefined && json !== NO_TEXT),
      empty,
      CONCURRENCY,
    );
  }
}
