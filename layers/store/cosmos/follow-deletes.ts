import { BrackishError, checkFormat, codeOf, reasonOf, show } from "../../../runtime/errors.js";
import type { Control, Mark } from "../port.js";
import type { Requester } from "./client/requester.js";
import { ContainerFeed } from "./feed/container-feed.js";
import { placeOf } from "./feed/spans.js";

const FORMAT = 2;

interface Switch {
  readonly format: number;
  readonly kind: "deletes";
  readonly mark: Mark;
}

/**
 * The same feed with its deletes. The first node to ask notes where the feed ended, so that all readers of an older
 * position agree on where the deletes begin.
 */
export async function withDeletes(requester: Requester, control: Control, feed: ContainerFeed): Promise<ContainerFeed> {
  const { container, resourceId } = feed;
  const head = await new ContainerFeed(container, resourceId, []).head(requester).catch((error: Error) => {
    throw codeOf(error.cause) === 400 ? notOffered(container.id, error) : error;
  });
  const id = `deletes:${Buffer.from(resourceId).toString("hex")}`;
  const first: Switch = { format: FORMAT, kind: "deletes", mark: head };
  await control.swap(id, JSON.stringify(first), undefined);
  const stored = await control.read(id);
  const { format, mark } = stored ? (JSON.parse(stored.json) as Switch) : first;
  checkFormat(`The document ${id}`, format, FORMAT);
  const switchedOn = mark.flatMap((position) => placeOf(position).spans);
  return new ContainerFeed(container, resourceId, switchedOn);
}

function notOffered(container: string, error: Error): BrackishError {
  return new BrackishError(
    "STORE_REFUSED",
    `The account has no all-versions-and-deletes feed for the container ${show(container)}. Turn on continuous backup and that feature, or remove deletes: "feed" to have deletes found by a check of the ids. ${reasonOf(error)}`,
    { cause: error },
  );
}
