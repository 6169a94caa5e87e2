import { plainTags, type XConfig } from "../../model/definitions/source-settings.js";
import { isObject } from "../../model/values/path.js";
import { SourceFailure } from "./failure.js";
import { linesOf, request } from "./http.js";
import { endpoint, HEARTBEAT, keysOf, type Message, type Source } from "./source.js";
import { Token, type Environment } from "./token.js";
import { settleRules, type RuleFilter } from "./x-rules.js";

const DEFAULT_ADDRESS = "https://api.x.com";

/** X sends a post's id and text unless it is asked for more. */
const POST_FIELDS = "author_id,created_at,entities,lang,note_tweet,referenced_tweets";

/** X sends a heartbeat every 20 s. The rest is for one that is slow on its way. */
const SILENCE_MS = 25_000;

/**
 * X's filtered stream. The rules are settled once, before the first connection, and carry the stream's name.
 * Backfill, recovery and further connections belong to the Enterprise plan, and are not used.
 */
export function xSource(config: XConfig, stream: string, environment: Environment): Source {
  const { address = DEFAULT_ADDRESS, tokenEnv = "X_BEARER_TOKEN" } = config;
  const token = new Token(environment, tokenEnv);
  const rulesUrl = endpoint(address, "/2/tweets/search/stream/rules");
  const url = endpoint(address, "/2/tweets/search/stream");
  url.searchParams.set("tweet.fields", POST_FIELDS);
  let isWanted: RuleFilter | undefined;
  return {
    service: "x",
    replays: false,
    silenceMs: SILENCE_MS,
    token,
    async *connect(_, signal) {
      isWanted ??= await settleRules({ url: rulesUrl, token, signal }, `brackish:${stream}`, plainTags(config.tags));
      const body = await request({ url, token, signal });
      yield HEARTBEAT;
      for await (const line of linesOf(body)) yield line === "" ? HEARTBEAT : messageOf(line, isWanted);
      throw new SourceFailure("network", `${url.host} closed the connection`);
    },
  };
}

function messageOf(json: string, isWanted: RuleFilter): Message {
  const keys = keysOf(json);
  if (keys.data === undefined) [keys, ...objectsIn(keys.errors)].forEach(checkNotice);
  const rules = objectsIn(keys.matching_rules);
  return rules.length === 0 || rules.some(isWanted) ? { kind: "record", json } : { kind: "foreign" };
}

/** Throws if the notice says that the connection is over. */
function checkNotice({ disconnect_type, connection_issue, detail }: Readonly<Record<string, unknown>>): void {
  const reason = disconnect_type ?? connection_issue;
  if (typeof reason !== "string") return;
  const kind = connection_issue === undefined ? "network" : "rate limit";
  throw new SourceFailure(kind, `X ended the stream with ${reason}${typeof detail === "string" ? `: ${detail}` : ""}`);
}

function objectsIn(list: unknown): Readonly<Record<string, unknown>>[] {
  return Array.isArray(list) ? list.filter(isObject) : [];
}
