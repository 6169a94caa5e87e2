import { fileURLToPath } from "node:url";
import fastifyStatic from "@fastify/static";
import type { FastifyInstance } from "fastify";
import { exampleOperations } from "../../schema/examples.js";
import type { Service } from "../service/service.js";

/** The bundle lies beside the compiled server. */
const BUNDLE = fileURLToPath(new URL("../../web/graphiql/", import.meta.url));

/** The editor sets inline styles and embeds its fonts. Nothing may come from another origin. */
const POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; font-src 'self' data:; img-src 'self' data:; frame-ancestors 'none'";

export async function addGraphiqlRoute(app: FastifyInstance, { pipeline, gate }: Service): Promise<void> {
  await app.register(fastifyStatic, { root: BUNDLE, prefix: "/graphiql/", index: false });
  for (const url of ["/graphiql", "/graphiql/"]) {
    app.get(url, (_, reply) => reply.header("content-security-policy", POLICY).sendFile("index.html"));
  }
  // The page must load without a credential. The examples name the views, so they go only to those who may introspect.
  app.get("/graphiql/examples.json", ({ headers, raw }) =>
    gate.enter(headers.authorization, gate.addressOf(raw)).then(
      () => exampleOperations(pipeline.context.model),
      () => [],
    ),
  );
}
