import {
  buildClientSchema,
  getIntrospectionQuery,
  printSchema,
  type GraphQLSchema,
  type IntrospectionQuery,
} from "graphql";
import { buildSchema } from "../../server/graphql/build-schema.js";
import { RemoteClient } from "../clients/remote-client.js";
import { dataOf } from "../clients/result-data.js";
import { loadModel } from "../options/load-config.js";
import type { ClientOptions } from "../options/options.js";

/** Without a URL this needs only the config, so it works while a server has the data folder. */
export async function schemaCommand({ url, config }: ClientOptions): Promise<void> {
  const schema = url ? await introspect(url) : buildSchema(await loadModel(config));
  process.stdout.write(`${printSchema(schema)}\n`);
}

async function introspect(url: string): Promise<GraphQLSchema> {
  return buildClientSchema(dataOf<IntrospectionQuery>(await new RemoteClient(url).graphql(getIntrospectionQuery())));
}
