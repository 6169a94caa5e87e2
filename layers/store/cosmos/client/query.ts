import type { Container, JSONValue } from "@azure/cosmos";
import type { Requester } from "./requester.js";

type Values = Readonly<Record<string, JSONValue>>;

/** Runs a query across all partitions, or in one. Values go as parameters, so that text stays text. */
export async function queryAll<Result>(
  requester: Requester,
  container: Container,
  query: string,
  values: Values,
  partitionKey?: string,
): Promise<Result[]> {
  const pages: Result[][] = [];
  for await (const page of queryPages<Result>(requester, container, query, values, partitionKey)) pages.push(page);
  return pages.flat();
}

/** The same in pages, each with its own retries and patience. The query must not sort or aggregate. */
export async function* queryPages<Result>(
  requester: Requester,
  container: Container,
  query: string,
  values: Values = {},
  partitionKey?: string,
): AsyncGenerator<Result[]> {
  const parameters = Object.entries(values).map(([name, value]) => ({ name: `@${name}`, value }));
  let continuationToken: string | undefined;
  do {
    const options = { ...requester.options, maxItemCount: -1, partitionKey, continuationToken };
    const { page } = await requester.call(`query ${container.id}`, async () => {
      const page = await container.items.query<Result>({ query, parameters }, { ...options }).fetchNext();
      // Without a token, the rest of the results would go missing in silence.
      if (page.hasMoreResults && !page.continuationToken) throw new Error("the page came without a continuation");
      return { page, headers: { "x-ms-request-charge": page.requestCharge } };
    });
    if (page.resources?.length) yield page.resources;
    continuationToken = page.hasMoreResults ? page.continuationToken : undefined;
  } while (continuationToken);
}
