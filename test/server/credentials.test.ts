import { once } from "node:events";
import { createServer, get } from "node:http";
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { BrackishError } from "../../runtime/errors.js";
import { startServer } from "../support/server.js";
import { API_KEY, bareSocket, SECRET, shops, startGuarded, token } from "./shops.js";

const QUERY = "{ noteTotals { totalCount } }";
const outcomeOf = async (client) => (await client.graphql(QUERY)).errors?.[0].extensions.code ?? "allowed";

test("tokens are verified against a key set, an issuer and an audience", async () => {
  const [own, foreign] = await Promise.all([generateKeyPair("ES256"), generateKeyPair("ES256")]);
  const keys = JSON.stringify({ keys: [await exportJWK(own.publicKey)] });
  let status = 500;
  const provider = createServer((_, reply) => reply.writeHead(status).end(keys)).listen(0, "127.0.0.1");
  onTestFinished(() => void provider.close());
  await once(provider, "listening");
  const jwt = { jwksUrl: `http://127.0.0.1:${provider.address().port}`, issuer: "us", audience: "brackish" };
  const server = await startGuarded(shops, { auth: { jwt } });

  const good = { scope: "read", iss: "us", aud: "brackish", exp: Date.now() / 1000 + 3600 };
  const signed = (claims, { privateKey } = own) =>
    new SignJWT({ ...good, ...claims }).setProtectedHeader({ alg: "ES256" }).sign(privateKey);
  expect(await outcomeOf(server.as(await signed()))).toBe("AUTH_UNAVAILABLE");
  status = 200;
  expect(await outcomeOf(server.as(await signed()))).toBe("allowed");
  expect(await outcomeOf(server.as(await signed({ scope: "reader" })))).toBe("FORBIDDEN");
  for (const bad of await Promise.all([
    signed({ iss: "them" }),
    signed({ aud: "another" }),
    signed({ exp: undefined }),
    signed({ nbf: good.exp }),
    signed({}, foreign),
    token(good, keys),
    new UnsecuredJWT(good).encode(),
    "not.a.token",
  ])) {
    expect(await outcomeOf(server.as(bad))).toBe("UNAUTHENTICATED");
  }
});

test("a token that was good stops working when it expires, and its socket is closed", async () => {
  const server = await startGuarded();
  const exp = Math.floor(Date.now() / 1000) + 3600;
  const credential = await token({ scope: "read", exp });
  expect(await outcomeOf(server.as(credential))).toBe("allowed");

  const now = vi.spyOn(server.pipeline.context.clock, "now").mockReturnValue(exp * 1000 - 20);
  const { subscribe, received, closed } = await bareSocket(server.url, credential);
  subscribe("1", `subscription ${QUERY}`);
  await expect.poll(() => received).toMatchObject([{ type: "next" }]);
  now.mockReturnValue(exp * 1000);
  expect(await closed).toEqual([4403, expect.stringContaining("expired")]);
  expect(await outcomeOf(server.as(credential))).toBe("UNAUTHENTICATED");
});

test.each([
  [{ auth: { apiKey: "" } }, "API key is empty"],
  [{ auth: { jwt: { secret: "short" } } }, "under 32 bytes"],
  [{ auth: { jwt: { issuer: "us" } } }, "either a secret or"],
  [{ auth: { jwt: { jwksUrl: "http://keys.invalid", issuer: "a", audience: "b" } } }, "https://"],
  [{ auth: { jwt: { jwksUrl: "https://keys.invalid" } } }, "--jwt-audience"],
  // That role needs Cosmos DB, so this could not start listening even without the check.
  [{ host: "0.0.0.0", role: "api" }, "Anyone who reaches 0.0.0.0"],
  [{ allowOrigins: ["*"] }, "Any web page"],
  [{ allowOrigins: ["app.example"] }, "is no origin"],
])("the service does not start with %j", async (options, message) => {
  await expect(startServer(shops, undefined, options)).rejects.toThrow(message);
});

test.each([
  [{}, "no credential is set up"],
  [{ auth: { apiKey: "short" } }, "short enough to be guessed"],
])("a service with tenants and %j starts with a warning", async (options, message) => {
  const warnings = [];
  await startServer(shops, undefined, {
    ...options,
    log: pino({ level: "warn" }, { write: (line) => warnings.push(line) }),
  });
  expect(warnings).toEqual([expect.stringContaining(message)]);
});

test("foreign pages and names are turned away, and allowed ones get CORS headers", async () => {
  const { url } = await startServer(shops, undefined, {
    allowOrigins: ["https://app.example/"],
    allowHosts: ["api.example"],
  });
  const ask = async (headers, method = "GET") => {
    const [reply] = await once(get(`${url}/metrics`, { method, headers }), "response");
    return [reply.resume().statusCode, reply.headers["access-control-allow-origin"]];
  };
  for (const origin of ["https://app.example", "http://localhost:5173", url]) {
    expect(await ask({ origin })).toEqual([200, origin]);
    expect(await ask({ origin, "access-control-request-method": "POST" }, "OPTIONS")).toEqual([204, origin]);
  }
  for (const host of ["api.example", "localhost:1", "[::1]:1"]) expect(await ask({ host })).toEqual([200, undefined]);
  for (const headers of [
    { origin: "https://evil.example" },
    { origin: "https://app.example.evil.example" },
    { origin: "null" },
    { host: "evil.example" },
    { host: "evil.example", origin: "http://evil.example" },
  ]) {
    expect(await ask(headers)).toEqual([403, undefined]);
    await expect(bareSocket(url, undefined, { headers })).rejects.toThrow("403");
  }
  expect(await ask({ "sec-fetch-site": "cross-site" })).toEqual([403, undefined]);
});

test("no answer has a secret or a stack, no log has a secret, and only an admin is told inner causes", async () => {
  const lines = [];
  const server = await startGuarded(shops, { log: pino({ level: "trace" }, { write: (line) => lines.push(line) }) });
  const [writer, expired] = [await token({ scope: "write" }), await token({ exp: 1 })];
  const append = vi.spyOn(server.pipeline.context.store.master, "append");
  const mutation = "mutation { ingestNotes(events: [{}]) { accepted } }";
  const answersTo = async (credential) => {
    const client = server.as(credential);
    const overSocket = client
      .socket()
      .subscribe(mutation)
      .next()
      .catch(({ reason }) => reason);
    const answers = [await overSocket, await client.graphql(mutation), await client.ingest([{}], "notes")];
    return answers.map((answer) => JSON.stringify(answer));
  };

  append.mockRejectedValue(new Error("inner cause"));
  const credentials = [API_KEY, `${API_KEY}x`, writer, expired];
  const answers = (await Promise.all(credentials.map(answersTo))).join();
  expect(answers).toContain("INTERNAL_SERVER_ERROR");
  expect(answers).not.toMatch(/inner cause|stack|\.[jt]s:\d/);
  expect(lines.join()).toContain("inner cause");
  for (const secret of [SECRET, ...credentials]) expect(answers + lines.join()).not.toContain(secret);

  append.mockRejectedValue(new BrackishError("STORE_UNAVAILABLE", "inner cause"));
  for (const answer of await answersTo(API_KEY)) expect(answer).toContain("inner cause");
  for (const answer of await answersTo(writer)) expect(answer).toMatch(/store is not available.*STORE_UNAVAILABLE/);
});
