import { setMaxListeners } from "node:events";
import { createDefaultHttpClient, type HttpClient } from "@azure/core-rest-pipeline";
import { CosmosClient, type CosmosClientOptions } from "@azure/cosmos";
import type { Clock } from "../../../runtime/clock.js";
import { Hints } from "../hints.js";
import { nothingSpent, type Spender, type Store } from "../port.js";
import { CosmosContainer } from "./container.js";
import { CosmosControl } from "./control.js";
import { BATCH, CONTROL, REALTIME, type StreamSource } from "./layout.js";
import type { EventContainer } from "./master/event-container.js";
import { CosmosMaster } from "./master/master.js";
import { openStream } from "./open-stream.js";
import { checkAccount, provision } from "./provision.js";
import { Requester, type Connection } from "./client/requester.js";
import type { CosmosSettings } from "./settings.js";
import { GuardedTransport } from "./client/transport.js";

const REQUEST_TIMEOUT_MS = 10_000;

/** At most ten polls, and so ten deltas, a second per lane. A full page each time outruns any partition's writes. */
const PACE_MS = 100;

export interface CosmosStoreOptions extends CosmosSettings {
  readonly streams: readonly StreamSource[];
  readonly clock: Clock;
  /** Signs in where there is no key. Defaults to Azure's usual chain of credentials. */
  readonly credential?: CosmosClientOptions["aadCredentials"];
  readonly network?: HttpClient;
  readonly requestTimeoutMs?: number;
  readonly userAgent?: string;
}

/** Connects, checks the account, and creates or checks the containers. */
export async function openCosmosStore(options: CosmosStoreOptions): Promise<Store> {
  const { streams, clock, key, requestTimeoutMs = REQUEST_TIMEOUT_MS } = options;
  const closing = new AbortController();
  setMaxListeners(0, closing.signal); // Every request under way listens to it.
  const connection = { clock, closed: closing.signal, patienceMs: 3 * requestTimeoutMs, spending: nothingSpent() };
  const requester = new Requester(connection, "control");

  const clientOptions: CosmosClientOptions = {
    endpoint: options.endpoint,
    userAgentSuffix: options.userAgent,
    ...(key ? { key } : { aadCredentials: options.credential ?? (await defaultCredential()) }),
    httpClient: new GuardedTransport(options.network ?? createDefaultHttpClient(), clock, closing.signal),
    connectionPolicy: { requestTimeout: requestTimeoutMs, preferredLocations: [...(options.regions ?? [])] },
  };
  // The SDK sends its session tokens only if this level is asked for by name.
  const client = new CosmosClient({ ...clientOptions, consistencyLevel: "Session" });
  const close = (): void => {
    closing.abort();
    client.dispose();
  };
  try {
    await checkAccount(client, requester);
    await provision({ client, requester, database: options.database, streams, mayCreate: key !== undefined });
    const containers = new Map<string, EventContainer>();
    const store = assemble({ client, database: options.database, connection, containers, close });
    const opening = { database: client.database(options.database), requester, control: store.control };
    for (const stream of streams) containers.set(stream.name, await openStream(opening, stream));
    return store;
  } catch (error) {
    close();
    throw error;
  }
}

async function defaultCredential(): Promise<CosmosClientOptions["aadCredentials"]> {
  const { DefaultAzureCredential } = await import("@azure/identity");
  return new DefaultAzureCredential();
}

interface Parts {
  readonly client: CosmosClient;
  readonly database: string;
  readonly connection: Connection;
  readonly containers: ReadonlyMap<string, EventContainer>;
  close(): void;
}

/** One store per spender. They share the client, so each reads what the others have written. */
function assemble(parts: Parts): Store {
  const { connection, containers } = parts;
  const database = parts.client.database(parts.database);
  const hints = new Hints();
  const caughtUp = new Set<string>();

  function storeFor(spender: Spender): Store {
    const requester = new Requester(connection, spender);
    const batch = new CosmosContainer(database.container(BATCH.id), requester);
    const realtime = new CosmosContainer(database.container(REALTIME.id), requester, () => hints.give("realtime"));
    return {
      master: new CosmosMaster(containers, requester, () => hints.give("master")),
      batch,
      realtime,
      control: new CosmosControl(database.container(CONTROL.id), requester, caughtUp, (id) =>
        hints.give(`control:${id}`),
      ),
      async expire(retired, seconds) {
        await batch.expire(retired, seconds);
        await realtime.expire({ ...retired, keep: [] }, seconds);
      },
      watch: (topic, listener) => hints.watch(topic, listener),
      close: () => Promise.resolve(parts.close()),
      shared: { paceMs: PACE_MS, storeFor, spending: () => ({ ...connection.spending }) },
    };
  }
  return storeFor("control");
}
