import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/** An HTTP server on loopback that prints its address. `answer` gets each request's body, and gives the reply's. */
export function listen(answer) {
  const server = createServer(async (request, reply) => reply.end(await answer(await text(request))));
  return announced(server);
}

export function announced(server) {
  return server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
}
