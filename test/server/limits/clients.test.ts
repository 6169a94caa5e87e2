import { once } from "node:events";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { addressReader } from "../../../server/limits/client-address.js";
import { API_KEY, bareSocket, shops, startGuarded, token } from "../shops.js";

const FULL = [1013, expect.stringContaining("the limit sockets of 2")];

test("on a full node, a credential takes an anonymous caller's socket", async () => {
  const { url, as } = await startGuarded({ ...shops, limits: { sockets: 2 } });
  const anonymous = [await bareSocket(url), await bareSocket(url)];
  expect(await (await bareSocket(url)).closed).toEqual(FULL);
  const stream = (client) =>
    client.request(`/graphql?query=${encodeURIComponent("subscription { popular { totalCount } }")}`, {
      headers: { accept: "text/event-stream" },
    });
  expect((await stream(as())).status).toBe(503);

  const admin = await bareSocket(url, API_KEY);
  expect(await anonymous[0].closed).toEqual(FULL);
  expect((await stream(as(await token({ scope: "read" })))).status).toBe(200);
  expect(await anonymous[1].closed).toEqual(FULL);
  admin.subscribe("1", "subscription { popular { totalCount } }");
  await expect.poll(() => admin.received).toMatchObject([{ type: "next" }]);
});

test.each([
  [[], "10.0.0.1", "192.0.2.1", "10.0.0.1"],
  [["10.0.0.0/8"], "10.0.0.1", "192.0.2.9, 192.0.2.1, 10.0.0.2", "192.0.2.1"],
  [["10.0.0.0/8"], "192.0.2.7", "192.0.2.1", "192.0.2.7"],
  [["10.0.0.0/8"], "::ffff:10.0.0.1", "192.0.2.1:50123, 10.0.0.2:443", "192.0.2.1"],
  [["loopback"], "::1", "[2001:db8::1]:50123", "2001:db8::1"],
  [["loopback"], "127.0.0.1", undefined, "127.0.0.1"],
])("trusting %j, a request from %s for %s is that of %s", (trusted, remoteAddress, forwarded, client) => {
  expect(addressReader(trusted)({ socket: { remoteAddress }, headers: { "x-forwarded-for": forwarded } })).toBe(client);
});

test.each(["true", "1", "proxy.example"])("%s is refused as a trusted proxy", (trusted) => {
  expect(() => addressReader([trusted])).toThrow("A trusted proxy cannot be used");
});

test("behind a trusted proxy each visitor is counted alone, over HTTP and WebSocket", async () => {
  const server = await startGuarded(shops, { trustProxy: ["loopback"] });
  const { rate } = server.service.gate;
  const counted = [];
  rate.count = async (address) => void counted.push(address);
  await server.as().request("/graphql", { headers: { "x-forwarded-for": "192.0.2.1" } });
  await bareSocket(server.url, undefined, { headers: { "x-forwarded-for": "192.0.2.2" } });
  expect(counted).toEqual(["192.0.2.1", "192.0.2.2"]);
});

test("a connection that has sent nothing does not hold up a stop", async () => {
  const server = await startGuarded();
  const socket = connect(Number(new URL(server.url).port), "127.0.0.1");
  await once(socket, "connect");
  await server.request("/healthz");
  const closing = server.close();
  await expect.poll(() => socket.resume().closed, { timeout: 5000 }).toBe(true);
  await closing;
});
