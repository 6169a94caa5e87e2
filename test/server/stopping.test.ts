import { once } from "node:events";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { startServer } from "../support/server.js";

test("a request that comes while the server stops is refused in the shape of every other error", async () => {
  const server = await startServer();
  const port = Number(new URL(server.url).port);
  const socket = connect(port, "127.0.0.1");
  const head = `GET /healthz HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\n`;
  // The first answer shows that the server has read the start of the second request, so the connection is not idle.
  socket.write(`${head}\r\n${head}`);
  await once(socket, "data");
  const replying = text(socket);

  const closing = server.close();
  await expect.poll(() => fetch(server.url).catch(() => "refused")).toBe("refused");
  socket.write("\r\n");
  const [status, body] = (await replying).split("\r\n\r\n");
  expect(status).toMatch(/^HTTP\/1.1 503/);
  expect(JSON.parse(body).errors).toMatchObject([{ extensions: { code: "SHUTTING_DOWN" } }]);
  await closing;
});
