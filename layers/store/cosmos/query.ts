import type { Container, JSONValue } from "@azure/cosmos";
import type { Requester } from "./requester.js";

/** Runs a query across all partitions. Values go as parameters, so that text stays text. */
export async function queryAll<Result>(
  requester: Requester,
  container: Container,
  query: string,
  values: Readonly<Record<string, JSONValue>>,
): Promise<Result[]> {
  const parameters = Object.entries(values).map(([name, value]) => ({ name: `@${name}`, value }));
  const { resources } = await requester.call(`query ${container.id}`, async () => {
    const options = { ...requester.options, maxItemCount: -1 };
    const { resources, requestCharge } = await container.items.query<Result>({ query, parameters }, options).fetchAll();
    return { resources, headers: { "x-ms-request-charge": requestCharge } };
  });
  return resources;
}
