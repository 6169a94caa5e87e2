import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import fastifyStatic from "@fastify/static";
import type { FastifyInstance } from "fastify";

/** The bundle lies beside the compiled server. */
const BUNDLE = fileURLToPath(new URL("../../web/dashboard/", import.meta.url));

/** The page shows text that strangers wrote. It may run only its own files, and talk only to its own origin. */
const POLICY = [
  "default-src 'none'",
  ...["script", "style", "font", "img", "connect"].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join("; ");

/** The page and its files hold no data: it asks `/graphql` for everything, as any client would. */
export async function addDashboardRoute(app: FastifyInstance): Promise<void> {
  await app.register(fastifyStatic, {
    root: BUNDLE,
    prefix: "/dashboard/",
    index: false,
    decorateReply: false,
    preCompressed: true,
    allowedPath: (path) => !path.includes(".html"),
  });
  app.get("/", async (_, reply) =>
    reply
      .headers({ "content-security-policy": POLICY, "cache-control": "no-cache" })
      .type("text/html; charset=utf-8")
      .send(await readFile(join(BUNDLE, "index.html"))),
  );
}
