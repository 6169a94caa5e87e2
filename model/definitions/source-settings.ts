export const SERVICES = ["x", "bluesky", "mastodon"] as const;
export type ServiceName = (typeof SERVICES)[number];

/** The live services that feed a stream. Their messages reach the stream's `unpack` as they were sent. */
export interface SourcesConfig {
  readonly x?: XConfig;
  readonly bluesky?: BlueskyConfig;
  readonly mastodon?: MastodonConfig;
}

export interface XConfig {
  /** Hashtags to track. Without any, the app's rules are left as they are, and all that they match is taken. */
  readonly tags?: readonly string[];
  /** The origin of the API. Defaults to `https://api.x.com`. */
  readonly address?: string;
  /** The environment variable that holds the app's bearer token. Defaults to `X_BEARER_TOKEN`. */
  readonly tokenEnv?: string;
}

export interface BlueskyConfig {
  /** A Jetstream instance. Defaults to `wss://jetstream2.us-east.bsky.network`. */
  readonly address?: string;
}

export interface MastodonConfig {
  /** The server, such as `https://mastodon.example`, or with `wss://` its streaming host. */
  readonly address: string;
  /** Hashtags to track. Without any, the public timeline is followed. */
  readonly tags?: readonly string[];
  /** Only posts that were made on this server. */
  readonly local?: boolean;
  /** The environment variable that holds a user's access token. Defaults to `MASTODON_ACCESS_TOKEN`. */
  readonly tokenEnv?: string;
}

/** Each tag once, in lower case and without its #. */
export function plainTags(written: readonly string[] = []): string[] {
  return [
    ...new Set(
      written.map((tag) =>
        tag
          .replace(/^[#＃]/, "")
          .normalize("NFC")
          .toLowerCase(),
      ),
    ),
  ];
}
