import type { BlueskyConfig } from "../../model/definitions/source-settings.js";
import { endpoint, keysOf, type Message, type Source } from "./source.js";
import { WEBSOCKET_SILENCE_MS, websocketMessages } from "./websocket.js";

const DEFAULT_ADDRESS = "wss://jetstream2.us-east.bsky.network";

/** Jetstream advises resuming a few seconds early. What comes twice is a duplicate to the master. */
const REWIND_MS = 5000;

/** Every post on Bluesky, through Jetstream. The cursor is a time, so it also works on another instance. */
export function blueskySource({ address = DEFAULT_ADDRESS }: BlueskyConfig): Source {
  return {
    service: "bluesky",
    replays: true,
    silenceMs: WEBSOCKET_SILENCE_MS,
    async *connect(cursor, signal) {
      const url = endpoint(address, "/subscribe");
      url.searchParams.set("wantedCollections", "app.bsky.feed.post");
      const from = cursor === null ? -Infinity : cursor - REWIND_MS;
      if (cursor !== null) url.searchParams.set("cursor", String(from * 1000));
      for await (const message of websocketMessages({ url, signal })) {
        yield message.kind === "record" ? timed(message.json, from) : message;
      }
    },
  };
}

/**
 * For a recent cursor the newer Jetstream replays its whole open segment, which may be an hour long. Storing that would
 * bring erased posts back, and add posts from before the source's first start.
 */
function timed(json: string, from: number): Message {
  const time = timeOf(json);
  return time !== undefined && time < from ? { kind: "heartbeat", time } : { kind: "record", json, time };
}

function timeOf(json: string): number | undefined {
  const { time_us: microseconds } = keysOf(json);
  return Number.isSafeInteger(microseconds) ? Math.floor(Number(microseconds) / 1000) : undefined;
}
