import {
  buildClientSchema,
  getIntrospectionQuery,
  printSchema,
  type GraphQLSchema,
  type IntrospectionQuery,
} from "graphql";
import { badInput } from "../../runtime/errors.js";
import { buildSchema } from "../../server/graphql/build-schema.js";
import { RemoteClient } from "../clients/remote-client.js";
import { dataOf } from "../clients/result-data.js";
import { loadModel } from "../options/load-config.js";
import type { ClientOptions } from "../options/options.js";

/** Without a URL this needs only the config, so it works while a server has the data folder. */
export async function schemaCommand(options: ClientOptions & { subgraph?: boolean }): Promise<void> {
  process.stdout.write(`${await (options.subgraph ? subgraphText(options) : plainText(options))}\n`);
}

async function plainText({ url, config }: ClientOptions): Promise<string> {
  return printSchema(url ? await introspect(url) : buildSchema(await loadModel(config)));
}

async function subgraphText({ url, config }: ClientOptions): Promise<string> {
  if (!url) return (await import("../../server/graphql/subgraph.js")).buildSubgraph(await loadModel(config)).sdl;
  const answer = await new RemoteClient(url).graphql("{ _service { sdl } }");
  if (answer.errors?.[0]?.extensions?.code === "GRAPHQL_VALIDATION_FAILED") {
    throw badInput(`The server at ${url} is no subgraph. Start it with --subgraph.`);
  }
  return dataOf<{ _service: { sdl: string } }>(answer)._service.sdl;
}

async function introspect(url: string): Promise<GraphQLSchema> {
  return buildClientSchema(dataOf<IntrospectionQuery>(await new RemoteClient(url).graphql(getIntrospectionQuery())));
}
