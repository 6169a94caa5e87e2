// A program that uses every export, method and option of the library. It is type-checked, and never run.
import { BrackishError, defineConfig, startBrackish } from "brackish";
import type { Brackish, BrackishOptions, ErrorCode, IngestResult } from "brackish";
import preset, { tweetsStream } from "brackish/presets/tweets";
import { pino } from "pino";

export type {
  AttachConfig,
  AuthOptions,
  ConditionConfig,
  Config,
  CosmosSettings,
  DimensionConfig,
  EventFunction,
  FieldConfig,
  FieldType,
  Grain,
  Limits,
  ListenOptions,
  MeasureConfig,
  MeasureOp,
  SourcesConfig,
  SparkConfig,
  StreamConfig,
  ViewConfig,
  WhereConfig,
} from "brackish";

export const roles: BrackishOptions["role"][] = ["all", "api", "speed", "batch"];
export const engines: BrackishOptions["engine"][] = ["duckdb", "spark"];
export const codes: ErrorCode[] = [
  "AUTH_UNAVAILABLE",
  "BAD_CONFIG",
  "BAD_CURSOR",
  "BAD_FILE",
  "BAD_USER_INPUT",
  "BODY_TOO_LARGE",
  "DATA_FOLDER_IN_USE",
  "FORBIDDEN",
  "FORMAT_TOO_NEW",
  "LIMIT_EXCEEDED",
  "NUMBER_TOO_LARGE",
  "PORT_IN_USE",
  "RATE_LIMITED",
  "REFRESH_FAILED",
  "SHUTTING_DOWN",
  "STORE_REFUSED",
  "STORE_UNAVAILABLE",
  "STREAM_READ_ONLY",
  "TOO_FAR_BEHIND",
  "UNAUTHENTICATED",
  "UNKNOWN_STREAM",
  "VIEW_BUILDING",
  "VIEW_INCOMPLETE",
  "VIEW_TOO_LARGE",
  "WAIT_TIMED_OUT",
];
export const codeOf = (error: unknown) => (error instanceof BrackishError ? error.code : undefined);

await (await startBrackish(preset)).close();

const brackish: Brackish = await startBrackish(defineConfig({ streams: { tweets: tweetsStream } }), {
  data: "data",
  cosmos: { endpoint: "https://cosmos.example", key: "key", database: "db", regions: ["West Europe"] },
  role: "all",
  engine: "duckdb",
  refreshEveryMs: 1000,
  refreshAfterEvents: 1000,
  log: pino(),
  listen: {
    port: 0,
    host: "127.0.0.1",
    auth: { apiKey: "key", jwt: { secret: "secret", jwksUrl: "https://keys.example", issuer: "us", audience: "you" } },
    public: false,
    allowOrigins: ["https://app.example"],
    allowHosts: ["api.example"],
  },
});

export const url: string | undefined = brackish.url;
const result: IngestResult = await brackish.ingest("tweets", [{}], { wait: true, idempotencyKey: "key" });
export const { accepted, duplicates, skipped, rejected } = result;
export const { data, errors } = await brackish.query<{ answer: number }>("{ answer }", { variable: 1 });
for await (const message of brackish.subscribe<{ answer: number }>("subscription { answer }", { variable: 1 })) {
  if (message.data?.answer) break;
}
brackish.schema({ scopes: ["read", "write", "admin"] }).getQueryType();
await brackish.close();
