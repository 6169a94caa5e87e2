import { BrackishError } from "../../../runtime/errors.js";

export interface CosmosSettings {
  readonly endpoint: string;
  /** Without a key, Entra ID signs in. */
  readonly key?: string;
  readonly database: string;
  /** The regions to read from, the best first. */
  readonly regions?: readonly string[];
}

type Environment = Readonly<Record<string, string | undefined>>;

/** Reads the COSMOS_* variables. No message repeats a value, since any of them may hold a misplaced key. */
export function cosmosSettings(env: Environment): CosmosSettings {
  const { endpoint, key } = env.COSMOS_CONNECTION_STRING
    ? fromConnectionString(env.COSMOS_CONNECTION_STRING, env)
    : { endpoint: env.COSMOS_ENDPOINT, key: env.COSMOS_KEY || undefined };
  if (!endpoint) throw bad("The Cosmos DB store needs COSMOS_ENDPOINT or COSMOS_CONNECTION_STRING.");
  const regions = (env.COSMOS_PREFERRED_REGIONS ?? "").split(",").map((region) => region.trim());
  const settings = { endpoint, key, database: env.COSMOS_DATABASE || "brackish", regions: regions.filter(Boolean) };
  return checkedSettings(settings, { key: "COSMOS_KEY", database: "COSMOS_DATABASE" });
}

/** `names` are those by which the user knows the settings. */
export function checkedSettings(
  settings: CosmosSettings,
  names = { key: "cosmos.key", database: "cosmos.database" },
): CosmosSettings {
  const { endpoint, key, database } = settings;
  if (!/^https?:\/\/[^;@]+$/.test(endpoint) || !URL.canParse(endpoint)) {
    throw bad("The Cosmos DB endpoint must be an address like https://ACCOUNT.documents.azure.com.");
  }
  if (!key && !endpoint.startsWith("https:")) {
    throw bad(`Set ${names.key}. Without it Entra ID signs in, and that needs an https endpoint.`);
  }
  if (/[/\\?#]/.test(database)) throw bad(`${names.database} must be a database's name, which has none of / \\ ? #.`);
  return settings;
}

function fromConnectionString(text: string, env: Environment): Partial<CosmosSettings> {
  if (env.COSMOS_ENDPOINT || env.COSMOS_KEY) {
    throw bad("Set either COSMOS_CONNECTION_STRING, or COSMOS_ENDPOINT and COSMOS_KEY, but not both.");
  }
  const part = (name: string) => new RegExp(`(?:^|;)\\s*${name}=([^;]+)`, "i").exec(text)?.[1]?.trim();
  const endpoint = part("AccountEndpoint");
  if (!endpoint) throw bad("COSMOS_CONNECTION_STRING must look like AccountEndpoint=https://…;AccountKey=…");
  return { endpoint, key: part("AccountKey") };
}

function bad(message: string): BrackishError {
  return new BrackishError("BAD_CONFIG", message);
}
