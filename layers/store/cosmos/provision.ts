import type { ContainerDefinition, CosmosClient, Database } from "@azure/cosmos";
import { BrackishError, show } from "../../../runtime/errors.js";
import { containerOf, ownContainers, type OwnContainer, type StreamSource } from "./layout.js";
import type { Requester } from "./client/requester.js";

export interface Provision {
  readonly client: CosmosClient;
  readonly requester: Requester;
  readonly database: string;
  readonly streams: readonly StreamSource[];
  /** Entra ID cannot create databases or containers. */
  readonly mayCreate: boolean;
}

/** Refuses an account on which the guarantees would not hold, before anything is written to it. */
export async function checkAccount(client: CosmosClient, requester: Requester): Promise<void> {
  const { resource: account } = await requester.call("read the account", () => client.getDatabaseAccount());
  if (account?.enableMultipleWritableLocations || (account?.writableLocations.length ?? 0) > 1) {
    throw unfit([
      "The account has multi-region writes turned on. Two regions could then both accept the same event or delta, which would count twice. Use one write region.",
    ]);
  }
  if (["Eventual", "ConsistentPrefix"].includes(account?.consistencyPolicy ?? "")) {
    throw unfit([`The account's consistency is ${account?.consistencyPolicy}. Set it to Session or stronger.`]);
  }
}

/** Creates what is missing if it may, and fails with a list of all that is still missing or wrong. */
export async function provision(work: Provision): Promise<void> {
  const { client, requester, streams } = work;
  const problems: string[] = [];
  for (const stream of streams.filter(({ attach }) => attach)) {
    const container = containerOf(client, work.database, stream);
    if (await requester.callUnless([404], `read the container ${container.id}`, () => container.read())) continue;
    problems.push(
      `The stream ${stream.name} attaches to the container ${show(container.id)}, which is not in the database ${show(container.database.id)}.`,
    );
  }
  // A misspelt database is not created on the way to that message.
  if (problems.length > 0 && work.mayCreate) throw unfit(problems);

  const database = client.database(work.database);
  const missing: string[] = [];
  for (const wanted of ownContainers(streams)) {
    const found = await readOrCreate(work, database, wanted);
    if (found) problems.push(...flawsOf(found, wanted));
    else missing.push(wanted.id);
  }
  if (missing.length > 0) {
    problems.push(
      `The database ${show(database.id)} lacks the containers ${missing.join(", ")}. Entra ID cannot create them: deploy cosmos.bicep, or start once with COSMOS_KEY.`,
    );
  }
  if (problems.length > 0) throw unfit(problems);
}

async function readOrCreate(
  { client, requester, mayCreate }: Provision,
  database: Database,
  wanted: OwnContainer,
): Promise<ContainerDefinition | undefined> {
  const read = () =>
    requester.callUnless([404], `read the container ${wanted.id}`, () => database.container(wanted.id).read());
  const found = await read();
  if (found || !mayCreate) return found?.resource;
  // Another node may be starting too, so a conflict is as good as a success.
  await requester.callUnless([409], `create the database ${database.id}`, () =>
    client.databases.createIfNotExists({ id: database.id }),
  );
  await requester.callUnless([409], `create the container ${wanted.id}`, () =>
    database.containers.create({ ...wanted }),
  );
  return (await read())?.resource;
}

function flawsOf({ partitionKey, defaultTtl }: ContainerDefinition, wanted: OwnContainer): string[] {
  const [has, needs] = [partitionKey?.paths.join(), wanted.partitionKey.paths.join()];
  const flaws = [
    has !== needs && `has the partition key ${has}, and needs ${needs}`,
    needs === "/record" && partitionKey?.version !== 2 && "needs large partition keys, which are hash version 2",
    (defaultTtl ?? -1) > 0 && "has a default time to live, which would delete live data. Remove the default",
    !defaultTtl && wanted.defaultTtl && 'has its time to live off. Set it to "On (no default)"',
  ];
  return flaws.flatMap((flaw) => (flaw ? `The container ${wanted.id} ${flaw}.` : []));
}

function unfit(problems: readonly string[]): BrackishError {
  return new BrackishError("STORE_REFUSED", problems.join("\n"));
}
