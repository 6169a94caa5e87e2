import { plainTags, type MastodonConfig } from "../../model/definitions/source-settings.js";
import { failureOf } from "./failure.js";
import { askInstance } from "./mastodon-instance.js";
import { endpoint, keysOf, type Source } from "./source.js";
import { Token, type Environment } from "./token.js";
import { WEBSOCKET_SILENCE_MS, websocketMessages } from "./websocket.js";

/** A Mastodon server's public timeline, or some hashtags. Over WebSocket, where one connection carries every tag. */
export function mastodonSource(config: MastodonConfig, environment: Environment): Source {
  const token = new Token(environment, config.tokenEnv ?? "MASTODON_ACCESS_TOKEN");
  return {
    service: "mastodon",
    replays: false,
    silenceMs: WEBSOCKET_SILENCE_MS,
    token,
    async *connect(_, signal, warn) {
      const { streaming, warning } = await askInstance(config, token, signal);
      if (warning) warn(warning);
      const url = endpoint(streaming, "/api/v1/streaming");
      for await (const message of websocketMessages({ url, token, signal }, subscriptionsOf(config))) {
        // A subscription that is turned down leaves the connection open, and its posts missing.
        const { error, status = 400 } = message.kind === "record" ? keysOf(message.json) : {};
        if (typeof error !== "string") yield message;
        else throw failureOf(url, { status: Number(status), header: () => undefined, detail: error }, token.variable);
      }
    },
  };
}

function subscriptionsOf({ tags, local }: MastodonConfig): object[] {
  const scope = local ? ":local" : "";
  const ofTags = plainTags(tags).map((tag) => ({ type: "subscribe", stream: `hashtag${scope}`, tag }));
  return ofTags.length > 0 ? ofTags : [{ type: "subscribe", stream: `public${scope}` }];
}
