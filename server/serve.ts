import type { Server } from "node:http";
import type { Socket } from "node:net";
import fastify, { type FastifyInstance } from "fastify";
import { includes } from "../layers/cluster/duties.js";
import { tenantClaimsOf } from "../model/definitions/access.js";
import { badInput } from "../runtime/errors.js";
import { hasAuth } from "./auth/authenticator.js";
import { isLoopback, type OriginOptions, Origins } from "./auth/origins.js";
import { type HeldPort, listening } from "./held-port.js";
import { addBackupRoute } from "./http/backup-route.js";
import { addCsvRoute } from "./http/csv-route.js";
import { addDashboardRoute } from "./http/dashboard-route.js";
import { addGraphiqlRoute } from "./http/graphiql-route.js";
import { addGraphqlRoute } from "./http/graphql-route.js";
import { handleErrors } from "./http/http-errors.js";
import { addIngestRoute } from "./http/ingest-route.js";
import { addMetricsRoute } from "./http/metrics-route.js";
import { Readiness } from "./http/readiness.js";
import { traceRequests } from "./http/request-spans.js";
import { addPages, guardRoutes, needing } from "./http/route-guard.js";
import { openService, type Service, type ServiceOptions } from "./service/service.js";
import { Connections } from "./sockets/connections.js";
import { serveEventStreams } from "./sockets/event-streams.js";
import { serveWebSockets } from "./sockets/websocket.js";

/** How long requests under way get to finish when the service stops. */
const DRAIN_MS = 10_000;

const SOUND_KEY_LENGTH = 16;

export interface ServeOptions extends ServiceOptions, OriginOptions {
  /** Allows other machines and any web page in without `auth`. They are then all admins. */
  readonly public?: boolean;
  /** Zero picks a free port. */
  readonly port: number;
  /** Keeps the port open after this server has closed, for the next. */
  readonly heldPort?: HeldPort;
}

export interface RunningServer {
  readonly url: string;
  readonly service: Service;
  /** Such as "GET /backup". */
  readonly routes: readonly string[];
  /** Stops taking requests, lets those under way finish, and closes the data folder. */
  readonly close: () => Promise<void>;
}

/** Runs a node: the layers of its role, HTTP and WebSocket. A worker answers only health checks. */
export async function serve(options: ServeOptions): Promise<RunningServer> {
  checkExposure(options);
  const origins = new Origins(options);
  const service = await openService(options);
  const { pipeline } = service;
  const app = fastify({ bodyLimit: options.model.limits.bodyBytes, return503OnClosing: false });
  const { closeIdle, allClosed } = socketsOf(app.server);
  traceRequests(app);
  const listRoutes = await guardRoutes(app, service, origins);
  const connections = new Connections(service);
  await addRoutes(app, service, connections);
  if (includes(pipeline.identity.role, "api")) serveWebSockets(app.server, service, origins, connections);
  const url = await listen(app, options).catch(async (error: unknown) => {
    await service.close();
    throw error;
  });
  service.storage.announce(url);
  warnOfWeakAuth(options);
  pipeline.start();

  async function close(): Promise<void> {
    options.heldPort?.hold();
    pipeline.drain();
    connections.close();
    // A kept-alive connection turns idle only when its request ends, so look for such again and again.
    const sweep = setInterval(closeIdle, 50);
    const deadline = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
    // Fastify waits for the requests under way only where it has opened the port itself.
    if (options.heldPort) await allClosed();
    await app.close();
    clearInterval(sweep);
    clearTimeout(deadline);
    await service.close();
  }
  return { url, service, routes: listRoutes(), close };
}

/** Node does not count a connection as idle before its first request, and browsers and `fetch` keep such in reserve. */
function socketsOf(server: Server): { closeIdle: () => void; allClosed: () => Promise<unknown> } {
  const open = new Set<Socket>();
  server.on("connection", (socket: Socket) => {
    open.add(socket);
    socket.once("close", () => open.delete(socket));
  });
  return {
    closeIdle() {
      server.closeIdleConnections();
      for (const socket of open) if (socket.bytesRead === 0) socket.destroy();
    },
    allClosed: () => Promise.all([...open].map((socket) => new Promise((closed) => socket.once("close", closed)))),
  };
}

function checkExposure({ host, auth, allowOrigins = [], public: meant }: ServeOptions): void {
  if (hasAuth(auth) || meant || (isLoopback(host) && !allowOrigins.includes("*"))) return;
  const who = isLoopback(host) ? "Any web page" : `Anyone who reaches ${host}`;
  const fix = "Set BRACKISH_API_KEY, or add --public if you mean that.";
  throw badInput(`${who} could read and write every event. ${fix}`);
}

function warnOfWeakAuth({ auth, model, log }: ServeOptions): void {
  if (!hasAuth(auth) && tenantClaimsOf(model).length > 0) {
    log.warn(
      "The config has tenants, but no credential is set up. Everyone is an admin, and sees every tenant's data.",
    );
  }
  if (auth?.apiKey !== undefined && auth.apiKey.length < SOUND_KEY_LENGTH) {
    log.warn('The API key is short enough to be guessed. Make one with "openssl rand -hex 32".');
  }
}

async function addRoutes(app: FastifyInstance, service: Service, connections: Connections): Promise<void> {
  const { pipeline } = service;
  const readiness = new Readiness(pipeline);
  handleErrors(app, pipeline);
  addMetricsRoute(app, service); // First, so that its hook times every other route.
  if (includes(pipeline.identity.role, "api")) {
    await app.register((scope) => {
      serveEventStreams(scope, service, connections);
      return Promise.resolve(addGraphqlRoute(scope, service));
    });
    await app.register((scope) => Promise.resolve(addIngestRoute(scope, pipeline)));
    await app.register((scope) => Promise.resolve(addCsvRoute(scope, service)));
    addBackupRoute(app, service);
    await addPages(app, (scope) => addGraphiqlRoute(scope, service));
    await addPages(app, addDashboardRoute);
  }
  app.get("/healthz", needing("open"), () => ({ status: "alive" }));
  app.get("/readyz", needing("open"), async (_, reply) => {
    const status = await readiness.status();
    return reply.status(status === "ready" ? 200 : 503).send({ status });
  });
}

async function listen(app: FastifyInstance, { host, port, heldPort }: ServeOptions): Promise<string> {
  if (!heldPort) return listening(app.server, { host, port }, () => app.listen({ host, port }));
  await app.ready();
  return heldPort.lendTo(app.server, { host, port });
}
