import type { Logger } from "pino";
import { z } from "zod";
import { ROLES, type Role } from "../layers/cluster/duties.js";
import type { CosmosSettings } from "../layers/store/cosmos/settings.js";
import { isObject } from "../model/values/path.js";
import { badInput } from "../runtime/errors.js";
import type { AuthOptions } from "./auth/authenticator.js";

export interface BrackishOptions {
  /** The data folder. Defaults to `.brackish`. Each instance on the embedded store needs its own. */
  readonly data?: string;
  /** Without these settings, the store is the embedded one. */
  readonly cosmos?: CosmosSettings;
  readonly role?: Role;
  /** Defaults to DuckDB. */
  readonly engine?: "duckdb" | "spark";
  /** What runs the speed layer. Defaults to this process. Spark needs `cosmos` and `configFile`. */
  readonly speed?: "builtin" | "spark";
  /** The file whose default export is the config, for Spark's executors to load. */
  readonly configFile?: string;
  /** Defaults to ten minutes. Infinity for never. */
  readonly refreshEveryMs?: number;
  /** Defaults to 250,000. Infinity for never. */
  readonly refreshAfterEvents?: number;
  /** Defaults to warnings and errors on standard error. */
  readonly log?: Logger;
  /** Makes the schema an Apollo Federation 2 subgraph, as `--subgraph` does. */
  readonly subgraph?: boolean;
  /** Also serves HTTP and WebSocket, as `brackish serve` does. Without this, no port is opened. */
  readonly listen?: ListenOptions;
}

export interface ListenOptions {
  /** Zero picks a free port. */
  readonly port: number;
  /** Defaults to 127.0.0.1. Any other needs `auth` or `public`. */
  readonly host?: string;
  readonly auth?: AuthOptions;
  readonly public?: boolean;
  readonly allowOrigins?: readonly string[];
  readonly allowHosts?: readonly string[];
  /** The proxies whose `X-Forwarded-For` names the client, as in `--trust-proxy`. */
  readonly trustProxy?: readonly string[];
}

const threshold = z.union([z.number().positive(), z.literal(Infinity)], "expected a number above 0, or Infinity");

const text = z.string().min(1, "expected text that is not empty");

/** A misspelt `audience` would let in the tokens of other services. */
const jwt = z
  .strictObject({ secret: z.string(), jwksUrl: z.string(), issuer: text, audience: text, scopesClaim: text })
  .partial();

const log = z.custom(
  (value) => isObject(value) && ["debug", "info", "warn", "error"].every((level) => typeof value[level] === "function"),
  "expected a pino logger",
);

/** An unset variable or a misspelt key must not leave the service open to everyone. */
const auth = z
  .strictObject({ apiKey: z.string().optional(), jwt: jwt.optional() })
  .refine(({ apiKey, jwt }) => apiKey !== undefined || jwt !== undefined, "expected an apiKey or a jwt");

export const OPTIONS: z.ZodType = z
  .strictObject({
    data: text,
    cosmos: z.strictObject({
      endpoint: z.string(),
      key: text.optional(),
      database: text,
      regions: z.array(text).optional(),
    }),
    role: z.enum(ROLES),
    engine: z.enum(["duckdb", "spark"]),
    speed: z.enum(["builtin", "spark"]),
    configFile: z.string(),
    refreshEveryMs: threshold,
    refreshAfterEvents: z.union(
      [z.int().positive(), z.literal(Infinity)],
      "expected a whole number above 0, or Infinity",
    ),
    log,
    subgraph: z.boolean(),
    listen: z.strictObject({
      port: z.int().min(0).max(65_535),
      host: text.optional(),
      auth: auth.optional(),
      public: z.boolean().optional(),
      allowOrigins: z.array(z.string()).optional(),
      allowHosts: z.array(z.string()).optional(),
      trustProxy: z.array(z.string()).optional(),
    }),
  })
  .partial();

export const INGEST_OPTIONS = z.strictObject({ wait: z.boolean(), idempotencyKey: z.string() }).partial();

export const VARIABLES = z.custom((value) => isObject(value ?? {}), "expected an object").optional();

/** For callers without a type checker. The message repeats no value, since that may be a secret. */
export function check(shape: z.ZodType, argument: unknown, subject: string): void {
  const [issue] = shape.safeParse(argument).error?.issues ?? [];
  if (!issue) return;
  const place = issue.path.length > 0 ? ` at ${issue.path.join(".")}` : "";
  throw badInput(`${subject} cannot be used${place}: ${issue.message}.`);
}
