import type { Container, Database } from "@azure/cosmos";
import pMap from "p-map";
import type { Sink, SinkConfig } from "../../../model/definitions/model.js";
import { BrackishError, show } from "../../../runtime/errors.js";
import type { SinkContainer, SinkWrite } from "../port.js";
import { deleteItem, type Item } from "./client/items.js";
import { queryPages } from "./client/query.js";
import { CONCURRENCY, type Requester } from "./client/requester.js";
import { containerOf, CONTROL } from "./layout.js";
import type { Provision } from "./provision.js";
import { ensureContainer, ensureDatabase } from "./throughput.js";

/** A view's container of plain documents. Each is a partition of its own. */
export class CosmosSink implements SinkContainer {
  readonly #container: Container;
  readonly #requester: Requester;

  constructor(database: Database, sink: SinkConfig, requester: Requester) {
    this.#container = sinkContainerOf(database, sink);
    this.#requester = requester;
  }

  async *documents(): AsyncGenerator<Required<SinkWrite>[]> {
    for await (const items of queryPages<Item>(this.#requester, this.#container, "SELECT * FROM c")) {
      yield items.map(({ id, ...rest }) => ({
        id,
        body: Object.fromEntries(Object.entries(rest).filter(([name]) => !name.startsWith("_"))),
      }));
    }
  }

  async write(writes: readonly SinkWrite[]): Promise<void> {
    const [requester, container] = [this.#requester, this.#container];
    const failures: unknown[] = [];
    const writeOne = ({ id, body }: SinkWrite): Promise<unknown> =>
      body
        ? requester.call(`write to ${container.id}`, () => container.items.upsert({ ...body, id }))
        : deleteItem(requester, container, id, id);
    // After a failure no write begins, and those under way are waited for, since the caller then reads the container.
    await pMap(
      writes,
      (write) => failures.length > 0 || writeOne(write).catch((error) => failures.push(error)),
      CONCURRENCY,
    );
    if (failures.length > 0) throw failures[0];
  }
}

/** Creates the sinks' containers if it may, and fails with a list of all that is missing or wrong. */
export async function provisionSinks(work: Provision, sinks: readonly Sink[]): Promise<void> {
  const problems: string[] = [];
  for (const sink of sinks) {
    const container = sinkContainerOf(work.database, sink);
    const flaw = await flawOf(work, container);
    if (flaw)
      problems.push(
        `The sink of ${sink.view.name}, the container ${show(container.id)} in the database ${show(container.database.id)}, ${flaw}.`,
      );
  }
  if (problems.length > 0) throw new BrackishError("STORE_REFUSED", problems.join("\n"));
}

async function flawOf(
  { requester, database, streams, mayCreate }: Provision,
  container: Container,
): Promise<string | undefined> {
  const attached = streams.find((stream) => containerOf(database, stream).url === container.url);
  if (attached) return `has the records of the stream ${attached.name}. Choose another`;
  const read = () => requester.callUnless([404], `read the container ${container.id}`, () => container.read());
  let found = await read();
  if (!found && mayCreate) {
    await ensureDatabase(container.database, requester, 1);
    // Unlike Brackish's own containers, it indexes every property, since others query it.
    await ensureContainer(container.database, requester, { id: container.id, partitionKey: CONTROL.partitionKey });
    found = await read();
  }
  if (!found?.resource)
    return "does not exist. Entra ID cannot create it: deploy cosmos.bicep, or start once with COSMOS_KEY";
  const { partitionKey, defaultTtl = -1 } = found.resource;
  if (partitionKey?.paths.join() !== "/id") return `has the partition key ${partitionKey?.paths.join()}, and needs /id`;
  return defaultTtl > 0 ? "has a default time to live, which would delete rows. Remove the default" : undefined;
}

function sinkContainerOf({ client, id }: Database, { database = id, container }: SinkConfig): Container {
  return client.database(database).container(container);
}
