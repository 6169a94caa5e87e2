import type { Logger } from "pino";
import { z } from "zod";
import { ROLES, type Role } from "../layers/cluster/duties.js";
import type { CosmosSettings } from "../layers/store/cosmos/settings.js";
import { BrackishError } from "../runtime/errors.js";
import type { AuthOptions } from "./auth/authenticator.js";

export interface BrackishOptions {
  /** The data folder. Defaults to `.brackish`. Each instance on the embedded store needs its own. */
  readonly data?: string;
  /** Without these settings, the store is the embedded one. */
  readonly cosmos?: CosmosSettings;
  readonly role?: Role;
  /** Defaults to DuckDB. */
  readonly engine?: "duckdb" | "spark";
  /** Defaults to ten minutes. Infinity for never. */
  readonly refreshEveryMs?: number;
  /** Defaults to 250,000. Infinity for never. */
  readonly refreshAfterEvents?: number;
  /** Defaults to warnings and errors on standard error. */
  readonly log?: Logger;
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
}

const threshold = z.union([z.number().positive(), z.literal(Infinity)], "expected a number above 0, or Infinity");

/** An unset variable or a misspelt key must not leave the service open to everyone. */
const auth = z
  .strictObject({ apiKey: z.string().optional(), jwt: z.looseObject({}).optional() })
  .refine(({ apiKey, jwt }) => apiKey !== undefined || jwt !== undefined, "expected an apiKey or a jwt");

export const OPTIONS: z.ZodType = z
  .strictObject({
    data: z.string(),
    cosmos: z.strictObject({
      endpoint: z.url(),
      key: z.string().optional(),
      database: z.string(),
      regions: z.array(z.string()).optional(),
    }),
    role: z.enum(ROLES),
    engine: z.enum(["duckdb", "spark"]),
    refreshEveryMs: threshold,
    refreshAfterEvents: threshold,
    log: z.unknown(),
    listen: z.strictObject({
      port: z.int().min(0).max(65_535),
      host: z.string().optional(),
      auth: auth.optional(),
      public: z.boolean().optional(),
      allowOrigins: z.array(z.string()).optional(),
      allowHosts: z.array(z.string()).optional(),
    }),
  })
  .partial();

/** For callers without a type checker. The message repeats no value, since that may be a secret. */
export function check(shape: z.ZodType, argument: unknown, subject: string): void {
  const [issue] = shape.safeParse(argument).error?.issues ?? [];
  if (!issue) return;
  const place = issue.path.length > 0 ? ` at ${issue.path.join(".")}` : "";
  throw new BrackishError("BAD_USER_INPUT", `${subject} cannot be used${place}: ${issue.message}.`);
}
