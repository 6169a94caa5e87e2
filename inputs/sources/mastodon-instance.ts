import { z } from "zod";
import type { MastodonConfig } from "../../model/definitions/source-settings.js";
import { SourceFailure } from "./failure.js";
import { requestJson } from "./http.js";
import { endpoint } from "./source.js";
import type { Token } from "./token.js";

/** The bit of a role's permissions that lets its users read a feed that is turned off. */
const VIEW_FEEDS = 0x100000n;

/** For the server's own posts and for others': `public`, `authenticated` or `disabled`. */
const feedAccess = z.object({ local: z.string(), remote: z.string() }).partial().optional();

const instanceShape = z.object({
  configuration: z.object({
    urls: z.object({ streaming: z.url({ protocol: /^wss?$/ }) }),
    // Since Mastodon 4.5. Other software that speaks its API may put anything here.
    timelines_access: z.object({ live_feeds: feedAccess, hashtag_feeds: feedAccess }).optional().catch(undefined),
  }),
});

type Configuration = z.infer<typeof instanceShape>["configuration"];

const accountShape = z.object({ role: z.object({ permissions: z.coerce.bigint() }) });

export interface Instance {
  /** A server may stream from another host. */
  readonly streaming: string;
  /** Says which of the wanted posts the server holds back, if it does that to some. */
  readonly warning?: string;
}

/** What a server says of itself. Throws if following it would be unsafe, or would bring no post. */
export async function askInstance(config: MastodonConfig, token: Token, signal: AbortSignal): Promise<Instance> {
  const { address } = config;
  if (address.startsWith("ws")) return { streaming: address };
  const { configuration } = await requestJson({ url: endpoint(address, "/api/v2/instance"), signal }, instanceShape);
  const { streaming } = configuration.urls;
  if (!address.startsWith("http:") && !streaming.startsWith("wss:")) {
    throw new SourceFailure(
      "refused",
      `${address} streams from ${streaming}, where the token would go unencrypted. If you mean that, make it the address`,
    );
  }
  return { streaming, warning: await checkAccess(config, configuration, token, signal) };
}

/** A feed that is turned off accepts subscribers all the same, and sends them nothing but deletions. */
async function checkAccess(
  { address, tags = [], local }: MastodonConfig,
  { timelines_access: feeds, urls }: Configuration,
  token: Token,
  signal: AbortSignal,
): Promise<string | undefined> {
  const access = tags.length > 0 ? feeds?.hashtag_feeds : feeds?.live_feeds;
  const wanted = local ? (["local"] as const) : (["local", "remote"] as const);
  const closed = wanted.filter((origin) => access?.[origin] === "disabled");
  if (closed.length === 0 || (await mayViewClosedFeeds(address, token, signal))) return undefined;

  const feed = tags.length > 0 ? "hashtag feeds" : "public feed";
  const problem = `${new URL(address).host} has turned off its ${feed} for ${closed.join(" and ")} posts`;
  if (closed.length < wanted.length) return `${problem}, so those are missing`;
  const instead = tags.length > 0 ? "Follow another server" : "Name tags to track, or follow another server";
  throw new SourceFailure(
    "refused",
    `${problem}, and would send none. ${instead}. If the token's account is exempt, make ${urls.streaming} the address`,
  );
}

/** False also for a token that may not read its own account. */
async function mayViewClosedFeeds(address: string, token: Token, signal: AbortSignal): Promise<boolean> {
  try {
    const url = endpoint(address, "/api/v1/accounts/verify_credentials");
    const { role } = await requestJson({ url, token, signal }, accountShape);
    return (role.permissions & VIEW_FEEDS) !== 0n;
  } catch (error) {
    if (error instanceof SourceFailure && error.kind === "refused") return false;
    throw error;
  }
}
