import type { IncomingMessage, Server } from "node:http";
import type { Duplex } from "node:stream";
import { handleProtocols } from "graphql-ws";
import { WebSocketServer, type WebSocket } from "ws";
import { theLimit } from "../../model/definitions/limits.js";
import { reasonOf } from "../../runtime/errors.js";
import type { Origins } from "../auth/origins.js";
import type { Service } from "../service/service.js";
import { Connection } from "./connection.js";
import { protocolFor } from "./protocol.js";

const GOING_AWAY = 1001;

/** Serves graphql-ws at `/graphql`. Returns a function that closes every socket, in a way that makes clients reconnect. */
export function serveWebSockets(http: Server, service: Service, origins: Origins): () => void {
  const { limits } = service.pipeline.context.model;
  const protocol = protocolFor(service.pipeline);
  const connections = new Set<Connection>();
  const sockets = new WebSocketServer({
    noServer: true,
    path: "/graphql",
    maxPayload: limits.queryBytes,
    clientTracking: false,
    handleProtocols,
  });
  service.metrics.watchSubscribers(() => ({
    sockets: connections.size,
    subscriptions: [...connections].reduce((sum, { subscriptions }) => sum + subscriptions, 0),
  }));

  http.on("upgrade", (request, stream, head) => {
    try {
      // Browsers let any page open a WebSocket to any address, so the server must turn foreign pages away itself.
      origins.check(request.headers);
    } catch (error) {
      return turnAway(stream, "403 Forbidden", reasonOf(error));
    }
    if (connections.size >= limits.sockets) {
      return turnAway(stream, "503 Service Unavailable", `This node is at ${theLimit(limits, "sockets")}.`);
    }
    sockets.handleUpgrade(request, stream, head, welcome);
  });

  /** Apart from the upgrade, so that its listener does not keep the request alive. */
  function welcome(socket: WebSocket, request: IncomingMessage): void {
    const connection = new Connection(service, protocol, socket, request.socket.remoteAddress ?? "");
    connections.add(connection);
    socket.on("close", () => connections.delete(connection));
  }

  return () => {
    sockets.close();
    for (const connection of connections) connection.close(GOING_AWAY, "The service is stopping");
  };
}

function turnAway(stream: Duplex, status: string, reason: string): void {
  const head = `HTTP/1.1 ${status}\r\nConnection: close\r\nContent-Type: text/plain; charset=utf-8\r\n\r\n`;
  stream.on("error", () => undefined).end(head + reason, () => stream.destroy());
}
