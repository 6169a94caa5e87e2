import { once } from "node:events";
import { setFlagsFromString } from "node:v8";
import { includes } from "../../layers/cluster/duties.js";
import type { Model } from "../../model/definitions/model.js";
import { reasonOf } from "../../runtime/errors.js";
import { checkNames } from "../../schema/names.js";
import type { AuthOptions } from "../../server/auth/authenticator.js";
import { HeldPort } from "../../server/held-port.js";
import { type RunningServer, serve } from "../../server/serve.js";
import { endWhenStuck, loadModel } from "../options/load-config.js";
import { type ListenFlags, storageOf, type StoreOptions } from "../options/options.js";
import { WatchedConfig } from "../options/watched-config.js";
import { createLog } from "../output/log.js";
import { print, printError } from "../output/terminal.js";
import { threadsFor } from "../threads/threads.js";

export interface ServeCommandOptions extends ListenFlags, StoreOptions {
  readonly watch?: boolean;
  readonly threads?: boolean;
}

export async function serveCommand(options: ServeCommandOptions): Promise<void> {
  const stopped = stopSignal();
  // Workers would each load every saved config, and so only delay its answers.
  if (options.watch) return serveWatching({ ...options, threads: false }, stopped);
  const server = await begin(await loadModel(options.config, options.limit, { forThreads: options.threads }), options);
  await untilAborted(stopped);
  await server.close();
}

async function begin(model: Model, options: ServeCommandOptions, heldPort?: HeldPort): Promise<RunningServer> {
  endWhenStuck(model);
  const server = await startServer(model, options, heldPort);
  if (includes(options.role, "api")) printAddresses(server.url);
  else print(`Brackish is running as a ${options.role} worker, with health checks at ${server.url}`);
  return server;
}

/** Each good config gets a new server behind the same port, so a save does just what a restart would. */
async function serveWatching(options: ServeCommandOptions, stopped: AbortSignal): Promise<void> {
  const config = new WatchedConfig(options.config, options.limit);
  const port = new HeldPort();
  try {
    let model = await config.load();
    let server: RunningServer | undefined = await begin(model, options, port);
    while (await config.untilSaved(stopped)) {
      try {
        const saved = await config.load();
        checkNames(saved);
        await server.close();
        server = undefined;
        server = await startServer(saved, options, port);
        model = saved;
        print("Brackish is serving the saved config.");
      } catch (error) {
        for (const line of `brackish: ${reasonOf(error)}\nThe last good config goes on.`.split("\n")) printError(line);
        // Only the store can refuse some configs, such as one that attaches a container that does not exist.
        server ??= await startServer(model, options, port);
      }
    }
    await server.close();
  } finally {
    config.close();
    port.close();
  }
}

export function startServer(model: Model, options: ServeCommandOptions, heldPort?: HeldPort): Promise<RunningServer> {
  // After a burst of events V8 takes the objects of all requests for long-lived, and collecting them costs far more.
  setFlagsFromString("--no-allocation-site-pretenuring");
  // On a large machine V8 lets each thread's heap grow to four times what is alive before it collects.
  setFlagsFromString("--heap-growing-percent=35");
  const { host, port, role, refreshEvery, refreshAfter, logLevel } = options;
  const storage = storageOf(options);
  return serve({
    model,
    ...storage,
    threads: options.threads ? threadsFor(storage) : undefined,
    role,
    speed: options.speed,
    host,
    port,
    heldPort,
    auth: authOptionsOf(options),
    public: options.public,
    subgraph: options.subgraph,
    allowOrigins: options.allowOrigin,
    allowHosts: options.allowHost,
    trustProxy: options.trustProxy,
    policy: { everyMs: refreshEvery, afterEvents: refreshAfter },
    log: createLog(logLevel),
  });
}

export function printAddresses(url: string): void {
  print(`Brackish is serving at ${url}`);
  print(`  Dashboard   ${url}/`);
  print(`  Playground  ${url}/graphiql`);
  print(`  GraphQL     ${url}/graphql`);
}

/** Aborts on SIGTERM or Ctrl-C. A repeat changes nothing, since npm passes on a signal that its child got too. */
export function stopSignal(): AbortSignal {
  const stopping = new AbortController();
  for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, () => stopping.abort());
  return stopping.signal;
}

async function untilAborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, "abort");
}

/** Secrets come from the environment only, since every user of a machine can read a command line. */
function authOptionsOf(options: ListenFlags): AuthOptions {
  const { jwksUrl, jwtIssuer: issuer, jwtAudience: audience, jwtScopesClaim: scopesClaim } = options;
  const jwt = { secret: process.env.BRACKISH_JWT_SECRET, jwksUrl, issuer, audience, scopesClaim };
  const wantsJwt = Object.values(jwt).some((setting) => setting !== undefined);
  return { apiKey: process.env.BRACKISH_API_KEY, jwt: wantsJwt ? jwt : undefined };
}
