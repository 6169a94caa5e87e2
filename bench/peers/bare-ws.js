// A floor: sends the result that is posted to it to every socket. It knows just enough of graphql-ws to be connected to.
import { WebSocketServer } from "ws";
import { listen } from "./listen.js";

let message;
const server = listen((result) => {
  message = Buffer.from(`{"id":"1","type":"next","payload":${result}}`);
  for (const socket of sockets.clients) socket.send(message, { binary: false });
});
const sockets = new WebSocketServer({ server }).on("connection", (socket) => {
  socket.on("message", (data) =>
    socket.send(data.includes("connection_init") ? '{"type":"connection_ack"}' : message, { binary: false }),
  );
});
