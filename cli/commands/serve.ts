import { once } from "node:events";
import { setFlagsFromString } from "node:v8";
import { includes } from "../../layers/cluster/duties.js";
import { theLimit } from "../../model/definitions/limits.js";
import type { Model } from "../../model/definitions/model.js";
import { startWatchdog } from "../../runtime/watchdog.js";
import { serve, type RunningServer } from "../../server/serve.js";
import { authOptionsOf } from "../options/auth-options.js";
import { loadModel } from "../options/load-config.js";
import { storageOf, type ListenOptions, type StoreOptions } from "../options/options.js";
import { createLog } from "../output/log.js";
import { print } from "../output/terminal.js";

export async function serveCommand(options: ListenOptions & StoreOptions): Promise<void> {
  const stopped = stopSignal();
  const model = await loadModel(options.config, options.limit);
  endWhenStuck(model);
  const server = await startServer(model, options);
  if (includes(options.role, "api")) printAddresses(server.url);
  else print(`Brackish is running as a ${options.role} worker, with health checks at ${server.url}`);
  await untilAborted(stopped);
  await server.close();
}

export function startServer(model: Model, options: ListenOptions & StoreOptions): Promise<RunningServer> {
  // After a burst of events V8 takes the objects of all requests for long-lived, and collecting them costs far more.
  setFlagsFromString("--no-allocation-site-pretenuring");
  // On a large machine V8 lets the heap grow to four times what is alive before it collects.
  setFlagsFromString("--heap-growing-percent=60");
  const { host, port, role, refreshEvery, refreshAfter, logLevel } = options;
  return serve({
    model,
    ...storageOf(options),
    role,
    speed: options.speed,
    host,
    port,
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

/** For a command that uses `stopSignal` and runs the config's functions. */
export function endWhenStuck({ limits }: Model): void {
  const cause = `A function of the config has not returned within ${theLimit(limits, "functionMilliseconds")}`;
  startWatchdog(limits.functionMilliseconds, `brackish: ${cause}, so the process ends. No stored event is lost.`);
}

async function untilAborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, "abort");
}
