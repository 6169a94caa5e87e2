import { describe, expect, test } from "vitest";
import { nodeWith } from "./node.js";
import { FAKES, TOKEN } from "./services.js";

describe.each(Object.entries(FAKES))("%s", (name, { start, post, silenceMs }) => {
  async function following(refusals = []) {
    const service = await start();
    service.refusals.push(...refusals);
    const node = nodeWith({ [name]: { address: service.address } });
    void node.start();
    return { service, node };
  }

  test("stores posts once, also when they come a byte at a time", async () => {
    const { service, node } = await following();
    const connection = await service.connection(0);
    await connection.trickle(post(1, "žluťoučký 🐎"));
    for (const message of [post(2, "two"), post(1, "again"), post(3, "three")]) connection.send(message);
    await node.holds("žluťoučký 🐎", "two", "three");
    await node.stop();
    expect(await node.status()).toMatchObject({ service: name, connected: false, accepted: 3, duplicates: 1, gaps: 0 });
    await expect.poll(() => connection.socket.writable).toBe(false);
  });

  test("counts and logs what it cannot read, and goes on", async () => {
    const { service, node } = await following();
    const connection = await service.connection(0);
    connection.send("{ not json");
    await node.said(/rejected 1 of 1, such as: not valid JSON/);
    connection.send(Buffer.from(post(1, "café"), "latin1"));
    connection.send(post(2, "good"));
    await node.holds("good");
    await node.stop();
    expect(await node.status()).toMatchObject({ accepted: 1, rejected: 2 });
    expect((await node.status()).lastError.message).toMatch(/not valid UTF-8/);
    expect(service.connections).toHaveLength(1);
  });

  test("reconnects at once when cut inside a message, and keeps nothing of that", async () => {
    const { service, node } = await following();
    const first = await service.connection(0);
    first.send(post(1, "whole"));
    await node.holds("whole");
    first.cutInside(post(2, "half"));
    expect(await node.backOff()).toBe(0);
    (await service.connection(1)).send(post(3, "after"));
    await node.holds("whole", "after");
    await node.stop();
    expect(await node.status()).toMatchObject({ accepted: 2, rejected: 0 });
  });

  test("lives on heartbeats, and reconnects after silence", async () => {
    const { service, node } = await following();
    const connection = await service.connection(0);
    await node.connected();
    for (let beat = 0; beat < 3; beat++) {
      node.clock.advance(silenceMs - 1);
      await connection.heartbeat();
      await node.clock.awaited(silenceMs);
    }
    expect(service.connections).toHaveLength(1);
    node.clock.advance(silenceMs);
    await node.said(`silent for ${silenceMs / 1000} s`);
    await node.connected(2);
  });

  test("slows down while connections do not last, and no longer once one has", async () => {
    const { service, node } = await following();
    const waits = [];
    for (let index = 0; index < 4; index++) {
      const connection = await service.connection(index);
      await node.connected(index + 1);
      for (let beat = 0; index === 3 && beat < 2; beat++) {
        node.clock.advance(20_000);
        await connection.heartbeat();
        await node.clock.awaited(silenceMs);
      }
      connection.close();
      waits.push(await node.backOff());
    }
    expect(waits).toEqual([0, 250, 500, 0]);
  });

  test("backs off by the kind of refusal, and for longer if asked to", async () => {
    const statuses = [401, 401, 503, 429, 429].map((status) => ({ status }));
    const { node } = await following([...statuses, { status: 429, headers: { "retry-after": "900" } }]);
    const waits = [];
    while (waits.length < 6) waits.push((await node.backOff()) / 1000);
    expect(waits).toEqual([5, 10, 5, 60, 120, 900]);
    await node.connected();
    await node.stop();
    expect((await node.status()).lastError.message).toMatch(/answered 429/);
  });

  test("gives up a connection with an endless message", async () => {
    const { service, node } = await following();
    const { write, send } = await service.connection(0);
    (write ?? send)("x".repeat(9 * 1024 * 1024));
    await node.said(/a message is over|Max payload size/);
  });

  test("keeps what it received through a store failure, and its cursor behind it", async () => {
    const { service, node } = await following();
    const connection = await service.connection(0);
    connection.send(post(1, "before"));
    await node.holds("before");
    node.around = (call, go) => (call === "master.append" ? Promise.reject(new Error("disk on fire")) : go());
    node.clock.advance(1500);
    connection.send(post(9, "during"));
    await node.said(/cannot store, and will try again: disk on fire/);
    node.clock.advance(500);
    await expect.poll(node.status).toMatchObject({ connected: true, accepted: 1 });
    expect((await node.status()).cursor).toBeLessThan(node.clock.now() - 500);

    node.around = (_, go) => go();
    node.clock.advance(500);
    await node.holds("before", "during");
  });
});

describe.each([
  ["x", "X_BEARER_TOKEN"],
  ["mastodon", "MASTODON_ACCESS_TOKEN"],
])("%s, which has a token and no cursor", (name, variable) => {
  const { start, post } = FAKES[name];

  test("reports the gap of a reconnect, and that of a restart", async () => {
    const service = await start();
    const node = nodeWith({ [name]: { address: service.address } });
    void node.start();
    await node.connected();
    const lastHeard = node.clock.now();
    service.refusals.push({ status: 503 });
    node.clock.advance(3000);
    service.connections[0].close();
    await node.backOff();
    await node.backOff();
    await node.said(/posts from 2023-11-14T22:13:20.000Z to 2023-11-14T22:13:28.000Z may be missing/);
    await node.stop();
    expect(await node.status()).toMatchObject({ gaps: 1, lastGap: { from: lastHeard, to: lastHeard + 8000 } });

    node.clock.advance(60_000);
    void node.start();
    await node.connected(3);
    await node.stop();
    expect(await node.status()).toMatchObject({ gaps: 2, lastGap: { from: lastHeard + 8000, to: lastHeard + 68_000 } });
  });

  test("hangs up when the backlog is full, stores all of it, and reports the gap", async () => {
    const service = await start();
    const node = nodeWith({ [name]: { address: service.address } });
    let release;
    const released = new Promise((resolve) => (release = resolve));
    node.around = (call, go) => (call === "master.append" ? released.then(() => go()) : go());
    void node.start();
    const connection = await service.connection(0);
    for (let n = 1; n <= 24; n++) connection.send(post(n, "x".repeat(900_000)));
    await node.said(/disconnected until the store has caught up/);
    node.clock.advance(10_000);
    expect(service.connections).toHaveLength(1);
    release();
    await node.connected(2);
    await node.stop();
    const { accepted, lastGap } = await node.status();
    expect([accepted, lastGap.to - lastGap.from]).toEqual([18, 10_000]);
  });

  test.each([
    [`${TOKEN}-revoked`, `answered 401 .*check the token in ${variable}.*Invalid: Bearer \\[token\\]`],
    [`${TOKEN}\nmore`, `${variable} has characters that no token has`],
    [undefined, `${variable} is not set`],
  ])("names the variable, and never shows the token %j", async (token, problem) => {
    const service = await start();
    const node = nodeWith({ [name]: { address: service.address } }, { [variable]: token });
    void node.start();
    await node.said(new RegExp(problem));
    await node.stop();
    const status = await node.status();
    expect(status.lastError.message).toMatch(new RegExp(problem));
    expect(JSON.stringify([status, node.logged])).not.toContain("secret");
  });
});
