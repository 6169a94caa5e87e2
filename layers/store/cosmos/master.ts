import type { Container } from "@azure/cosmos";
import { BrackishError } from "../../../runtime/errors.js";
import { allEnded } from "../../../runtime/notifier.js";
import type { LaneFeed, Mark, Master, Position, StoredEvent } from "../port.js";
import { pagesUntil } from "../read-lane.js";
import type { EventContainer } from "./event-container.js";
import { LaneReader } from "./lane-reader.js";
import { RangeReader } from "./range-reader.js";
import type { Requester } from "./requester.js";
import { placeOf, positionOf, type Bounds } from "./spans.js";

/** How much of the feed a lookup by id will read. */
const MAX_UNCOVERED = 50_000;

/** Where one stream's events are. */
export interface StreamContainer {
  readonly container: Container;
  /** As it was at the start. The SDK caches ranges and sessions by name, so a container that is made anew needs a restart. */
  readonly resourceId: string;
  readonly events: EventContainer;
  /** The physical partitions when last seen. Knowing them only saves requests. */
  ranges: readonly Bounds[];
}

/** A lane is one physical partition of a stream's container, as that was when `origins` was called. */
export class CosmosMaster implements Master {
  readonly #sourceOf: (stream: string) => StreamContainer;
  readonly #requester: Requester;
  readonly #onWrite: () => void;

  constructor(sourceOf: (stream: string) => StreamContainer, requester: Requester, onWrite: () => void) {
    this.#sourceOf = sourceOf;
    this.#requester = requester;
    this.#onWrite = onWrite;
  }

  async append(stream: string, events: readonly StoredEvent[]): Promise<number> {
    const added = await this.#sourceOf(stream).events.append(this.#requester, events);
    if (added > 0) this.#onWrite();
    return added;
  }

  erase(stream: string, ids: readonly string[]): Promise<number> {
    return this.#sourceOf(stream).events.erase(this.#requester, ids);
  }

  async origins(stream: string): Promise<Position[]> {
    const [container, ranges] = [this.#sourceOf(stream).resourceId, await this.#readerOf(stream).ranges()];
    return ranges.map((range) => positionOf({ container, spans: [{ ...range, lsn: 0 }] }));
  }

  async head(stream: string, lane?: Position): Promise<Mark> {
    const source = this.#sourceOf(stream);
    const place = lane && placeOf(lane);
    const container = place?.container ?? source.resourceId;
    const spans = await this.#readerOf(stream).ends(container, place?.spans ?? source.ranges);
    if (!lane) source.ranges = spans;
    return [positionOf({ container, spans })];
  }

  /**
   * A log sequence number also rises without an event, as on a delete. So a position that is short of the mark may
   * have passed every event before it, and only reading on can tell. Any proof comes from the feed's own numbers,
   * never from a bare "nothing new".
   */
  async reached(stream: string, position: Position, mark: Mark): Promise<boolean> {
    const { container, resourceId } = this.#sourceOf(stream);
    const ranges = this.#readerOf(stream);
    // A place in a container that is gone must not pass for being up to date.
    if (placeOf(position).container !== resourceId) throw ranges.foreignPlace();
    const lane = new LaneReader(ranges, position, mark);
    if (lane.finished) return true;
    // A replica that lags is waited for as any fault is, so that no caller spins on it.
    const { reached } = await this.#requester.call(`read the change feed of ${container.id}`, async () => {
      for (let before: Position | undefined; !lane.finished;) {
        if (before === lane.position) throw new Error("the replica lacks events that another has shown");
        before = lane.position;
        if ((await lane.next(1)).length > 0) return { reached: false, headers: {} };
      }
      return { reached: true, headers: {} };
    });
    return reached;
  }

  feed(stream: string, from: Position, until?: Mark): LaneFeed {
    const { events } = this.#sourceOf(stream);
    let lane: LaneReader | undefined;
    return {
      next: async (size) => {
        lane ??= new LaneReader(this.#readerOf(stream), from, until);
        const documents = await lane.next(size);
        return { events: documents.map((document) => events.eventOf(document)), position: lane.position };
      },
    };
  }

  /** A document does not say where in the feed it lies. So this reads the feed after the mark, which is short. */
  async get(stream: string, ids: readonly string[], until: Mark): Promise<(StoredEvent | undefined)[]> {
    const found = await this.#sourceOf(stream).events.find(this.#requester, ids);
    const covered = new Map(found.map((event) => [keyOf(event), event]));
    let uncovered = 0;
    const readOn = async (position: Position): Promise<void> => {
      for await (const { events } of pagesUntil(this, stream, position, await this.head(stream, position))) {
        for (const event of events) covered.delete(keyOf(event));
        if ((uncovered += events.length) <= MAX_UNCOVERED) continue;
        const message = `Queries are over ${MAX_UNCOVERED} events behind the feed. Look events up by id once they have caught up.`;
        throw new BrackishError("STORE_UNAVAILABLE", message);
      }
    };
    if (found.length > 0) await allEnded(until.map(readOn));
    const byId = new Map([...covered.values()].map((event) => [event.id, event]));
    return ids.map((id) => byId.get(id));
  }

  #readerOf(stream: string): RangeReader {
    return new RangeReader(this.#sourceOf(stream).container, this.#requester);
  }
}

function keyOf({ id, key = id }: StoredEvent): string {
  return key;
}
