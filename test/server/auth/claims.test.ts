import { expect, test } from "vitest";
import { scopesIn, tenantIn } from "../../../server/auth/claims.js";
import { SECRET, shops, startGuarded, token } from "../shops.js";

test.each([
  [undefined, { scope: "openid read", scp: ["write"], roles: ["admin"] }, ["read", "write"]],
  ["roles", { roles: ["write"] }, ["write"]],
  ["roles", { scp: "admin", scope: "admin" }, []],
  ["permissions", { permissions: ["read", "admin:users"], scope: "write" }, ["read"]],
  ["realm_access.roles", { realm_access: { roles: ["offline_access", "admin"] } }, ["admin"]],
  ["resource_access.api.example.roles", { resource_access: { "api.example": { roles: ["read"] } } }, ["read"]],
  ["https://shop.example/roles", { "https://shop.example/roles": "read write" }, ["read", "write"]],
  ["roles", { roles: { admin: true } }, []],
])("with the scopes claim %s, %j grants %j", (claim, payload, scopes) => {
  expect(scopesIn(payload, claim)).toEqual(scopes);
});

test.each([
  ["app_metadata.shop", { app_metadata: { shop: "a" } }, "a"],
  ["app_metadata.shop", { "app_metadata.shop": "a", app_metadata: { shop: "b" } }, "a"],
  ["https://shop.example/meta.shop", { "https://shop.example/meta": { shop: 7 } }, "7"],
  ["organization", { organization: ["acme"] }, "acme"],
  ["organization", { organization: { acme: { id: "42" } } }, "acme"],
  ["shops.id", { shops: [{ id: "a" }] }, "a"],
  ["shops[].id", { shops: [{ id: "a" }] }, "a"],
  ["shops[1]", { shops: ["a", "b"] }, "b"],
  ["app_metadata.shop", { app_metadata: { plan: "free" } }, undefined],
  ["constructor.name", {}, undefined],
])("the claim %s of %j names the tenant %s", (claim, payload, tenant) => {
  expect(tenantIn(payload, claim)).toBe(tenant);
});

test.each([
  ...[null, "", [], ["a", "b"], [["a"]], {}, { details: {} }, true, 1.5].map((shop) => [
    "meta.shop",
    { meta: { shop } },
  ]),
  ["meta.shop", { meta: '{"shop":"a"}' }],
  ["meta.shop", { meta: [{ shop: "a" }, { shop: "b" }] }],
  ["organization", { organization: { acme: {}, other: {} } }],
  ["organization", { organization: { id: "acme" } }],
  ["organization", { organization: {} }],
  ["groups", { _claim_names: { groups: "src1" } }],
])("the claim %s of %j is refused, and not taken for no tenant", (claim, payload) => {
  expect(() => tenantIn(payload, claim)).toThrow("must be one string or integer");
});

test("a service takes rights and tenants from paths, and allows for a clock that is a little ahead", async () => {
  const config = structuredClone(shops);
  config.streams.visits.views.footfall.access = { claim: "app_metadata.shop", dimension: "shop" };
  const server = await startGuarded(config, { auth: { jwt: { secret: SECRET, scopesClaim: "roles" } } });
  const as = async (claims) => server.as(await token(claims));
  const outcomeOf = async (claims) =>
    (await (await as(claims)).graphql("{ noteTotals { totalCount } }")).errors?.[0].extensions.code ?? "allowed";

  const written = await (await as({ roles: ["write"] })).ingest([{ shop: "a" }, { shop: "b" }], "visits");
  expect(written.accepted).toBe(2);
  const tenant = { roles: ["read"], app_metadata: { shop: "a" } };
  expect((await (await as(tenant)).data("{ footfall { nodes { shop } } }")).footfall.nodes).toEqual([{ shop: "a" }]);
  expect(await outcomeOf(tenant)).toBe("FORBIDDEN");
  expect(await outcomeOf({ scp: "admin" })).toBe("FORBIDDEN");

  const now = Math.floor(Date.now() / 1000);
  expect(await outcomeOf({ roles: ["read"], nbf: now + 10 })).toBe("allowed");
  expect(await outcomeOf({ roles: ["read"], nbf: now + 120 })).toBe("UNAUTHENTICATED");
  expect(await outcomeOf({ roles: ["read"], exp: now })).toBe("UNAUTHENTICATED");
});
