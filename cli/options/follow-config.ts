import { sourcesShape } from "../../config/sources-shape.js";
import { SERVICES, type ServiceName, type SourcesConfig } from "../../model/definitions/source-settings.js";
import { at } from "../../runtime/arrays.js";
import { badInput, BrackishError, show } from "../../runtime/errors.js";
import type { FollowCommandOptions } from "./follow-options.js";

/** The flag that sets each key of a source's config. */
const FLAGS: Partial<Record<PropertyKey, string>> = {
  tags: "--tag",
  address: "--address",
  local: "--local",
  tokenEnv: "--token-env",
};

export function serviceNamed(name: string): ServiceName {
  const service = SERVICES.find((each) => each === name);
  if (service) return service;
  throw new BrackishError(
    "BAD_USER_INPUT",
    `There is no source ${show(name)}. The sources are: ${SERVICES.join(", ")}.`,
  );
}

/** The flags, on top of what the config says of this source. */
export function configOf(
  service: ServiceName,
  configured: object | undefined,
  options: FollowCommandOptions,
): SourcesConfig {
  const { tag: tags, address, local, tokenEnv } = options;
  const flags = Object.entries({ tags, address, local, tokenEnv }).filter(([, value]) => value !== undefined);
  const config = sourcesShape.safeParse({ [service]: { ...configured, ...Object.fromEntries(flags) } });
  if (config.success) return config.data;
  const problems = config.error.issues.flatMap((issue) => {
    if (issue.code === "unrecognized_keys") return issue.keys.map((key) => `${service} does not take ${FLAGS[key]}.`);
    const flag = FLAGS[at(issue.path, 1)];
    return issue.code === "invalid_type" ? `${service} needs ${flag}.` : `${flag}: ${issue.message}.`;
  });
  throw badInput(problems.join("\n"));
}
