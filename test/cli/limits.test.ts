import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { brackish, brackishServer } from "../support/cli.js";
import { scratch } from "../support/scratch.js";
import { startServer } from "../support/server.js";

test("import --url keeps each request within nginx's default limit, whatever the alphabet", async () => {
  const server = await startServer({
    streams: { notes: { fields: {}, views: { totals: { measures: { n: { op: "count" } } } } } },
  });
  const proxy = createServer(async (request, reply) => {
    const body = await buffer(request);
    if (body.length > 1024 * 1024) return reply.writeHead(413).end("<html>Request Entity Too Large</html>");
    const answer = await server.post(request.url, request.headers["content-type"], body);
    reply.writeHead(answer.status).end(JSON.stringify(answer.body));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void proxy.close());
  await once(proxy, "listening");

  const input = Array.from({ length: 12 }, (_, n) => JSON.stringify({ n, text: "řž".repeat(50_000) })).join("\n");
  const url = `http://127.0.0.1:${proxy.address().port}`;
  const result = await brackish(scratch(), ["import", "-", "--url", url], { input });
  expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining("12 accepted") });
});

test("a field function that never returns ends the process, which says where it was", async () => {
  const folder = scratch();
  writeFileSync(
    join(folder, "brackish.config.mjs"),
    `function sizeOf({ size }) { while (size < 0); return size; }
    const views = { totals: { measures: { n: { op: "count" } } } };
    export default { streams: { notes: { fields: { size: { type: "integer", from: sizeOf } }, views } } };`,
  );
  const server = await brackishServer(folder, ["serve", "--limit", "functionMilliseconds=500"]);
  expect((await server.ingest([{ size: 1 }], "notes")).accepted).toBe(1);
  await expect(server.ingest([{ size: -1 }], "notes")).rejects.toThrow();
  expect((await server.stop("SIGTERM")).stderr).toMatch(/the limit functionMilliseconds of 500[^]*at sizeOf/);
});
