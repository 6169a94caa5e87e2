import { Option } from "commander";
import type { ClientOptions } from "./options.js";

export interface FollowCommandOptions extends ClientOptions {
  readonly stream?: string;
  readonly tag?: readonly string[];
  readonly address?: string;
  readonly local?: boolean;
  readonly tokenEnv?: string;
}

export function followOptions(): Option[] {
  return [
    new Option("--stream <name>", "the stream to store into, if the config has several"),
    new Option("--tag <hashtag>", "for x and mastodon: a hashtag to track; repeat it for more").argParser(
      (tag, earlier: string[] | undefined) => [...(earlier ?? []), tag],
    ),
    new Option("--address <url>", "the Mastodon server, or another Jetstream instance or X API origin"),
    new Option("--local", "for mastodon: only posts that were made on that server"),
    new Option("--token-env <name>", "the variable with the token (default: X_BEARER_TOKEN or MASTODON_ACCESS_TOKEN)"),
  ];
}
