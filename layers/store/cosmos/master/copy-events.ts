import { checkFormat } from "../../../../runtime/errors.js";
import { allEnded } from "../../../../runtime/notifier.js";
import type { Control, Position } from "../../port.js";
import type { Requester } from "../client/requester.js";
import type { EventContainer } from "./event-container.js";

const FORMAT = 2;

/** How far a copy has come. It only saves work: whatever is copied twice is a duplicate. */
interface Progress {
  readonly format: number;
  readonly kind: "copy";
  /** The resource ids of the two containers. */
  readonly between: string;
  readonly lanes: readonly Position[];
}

export interface Copy {
  readonly stream: string;
  readonly from: EventContainer;
  readonly to: EventContainer;
}

/**
 * Makes the events that a stream stored while it was append-only the first versions of its records. It must have
 * ended before this process appends any. Several nodes may run it at once, and one that is killed goes on where it was.
 */
export async function copyEvents(requester: Requester, control: Control, { stream, from, to }: Copy): Promise<void> {
  const id = `copy:${stream}`;
  const between = `${from.feed.resourceId} ${to.feed.resourceId}`;
  const stored = await control.read(id);
  const earlier = stored && (JSON.parse(stored.json) as Progress);
  if (earlier) checkFormat(`The document ${id}`, earlier.format, FORMAT);
  const lanes = earlier?.between === between ? [...earlier.lanes] : await from.feed.origins(requester);
  await from.feed.catchUpEverywhere(requester);
  const head = await from.feed.head(requester);

  const copyLane = async (start: Position, lane: number): Promise<void> => {
    for await (const { documents, position } of from.feed.pages(requester, start, head)) {
      await to.append(requester, from.eventsOf(documents));
      lanes[lane] = position;
      const version = (await control.read(id))?.version;
      const progress: Progress = { format: FORMAT, kind: "copy", between, lanes };
      await control.swap(id, JSON.stringify(progress), version);
    }
  };
  await allEnded(lanes.map(copyLane));
}
