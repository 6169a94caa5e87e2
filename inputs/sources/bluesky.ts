import type { BlueskyConfig } from "../../model/definitions/source-settings.js";
import { endpoint, keysOf, type Source } from "./source.js";
import { WEBSOCKET_SILENCE_MS, websocketMessages } from "./websocket.js";

const DEFAULT_ADDRESS = "wss://jetstream2.us-east.bsky.network";

/** Jetstream advises resuming a few seconds early. What comes twice is a duplicate to the master. */
const REWIND_MS = 5000;

/** Every post on Bluesky, through Jetstream. */
export function blueskySource({ address = DEFAULT_ADDRESS }: BlueskyConfig): Source {
  return {
    service: "bluesky",
    replays: true,
    silenceMs: WEBSOCKET_SILENCE_MS,
    async *connect(cursor, signal) {
      const url = endpoint(address, "/subscribe");
      url.searchParams.set("wantedCollections", "app.bsky.feed.post");
      if (cursor !== null) url.searchParams.set("cursor", String((cursor - REWIND_MS) * 1000));
      for await (const message of websocketMessages({ url, signal })) {
        yield message.kind === "record" ? { ...message, time: timeOf(message.json) } : message;
      }
    },
  };
}

function timeOf(json: string): number | undefined {
  const { time_us: microseconds } = keysOf(json);
  return Number.isSafeInteger(microseconds) ? Math.floor(Number(microseconds) / 1000) : undefined;
}
