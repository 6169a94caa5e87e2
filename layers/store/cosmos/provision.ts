import { PartitionKeyDefinitionVersion, type ContainerDefinition, type Database } from "@azure/cosmos";
import { BrackishError, show } from "../../../runtime/errors.js";
import type { Account } from "./client/connect.js";
import type { Requester } from "./client/requester.js";
import { containerOf, ownContainers, type OwnContainer, type StreamSource } from "./layout.js";
import { ensureContainer, ensureDatabase } from "./throughput.js";

export interface Provision {
  readonly requester: Requester;
  readonly database: Database;
  readonly streams: readonly StreamSource[];
  /** Entra ID cannot create databases or containers. */
  readonly mayCreate: boolean;
}

/** Refuses an account on which the guarantees would not hold, before anything is written to it. */
export async function checkAccount(account: Account, requester: Requester): Promise<void> {
  const flaw = await accountFlawOf(account, requester);
  if (flaw) throw unfit([flaw]);
}

export async function accountFlawOf({ client, emulated }: Account, requester: Requester): Promise<string | undefined> {
  const { resource: account } = await requester.call("read the account", () => client.getDatabaseAccount());
  if (account?.enableMultipleWritableLocations || (account?.writableLocations.length ?? 0) > 1) {
    return "The account has multi-region writes turned on. Two regions could then both accept the same event or delta, which would count twice. Use one write region.";
  }
  if (emulated || !["Eventual", "ConsistentPrefix"].includes(account?.consistencyPolicy ?? "")) return undefined;
  return `The account's consistency is ${account?.consistencyPolicy}. Set it to Session or stronger.`;
}

/** Creates what is missing if it may, and fails with a list of all that is still missing or wrong. */
export async function provision(work: Provision): Promise<void> {
  const { database, requester, streams } = work;
  const problems: string[] = [];
  for (const stream of streams.filter(({ attach }) => attach)) {
    const container = containerOf(database, stream);
    if (await requester.callUnless([404], `read the container ${container.id}`, () => container.read())) continue;
    problems.push(
      `The stream ${stream.name} attaches to the container ${show(container.id)}, which is not in the database ${show(container.database.id)}.`,
    );
  }
  // A misspelt database is not created on the way to that message.
  if (problems.length > 0 && work.mayCreate) throw unfit(problems);

  const missing: string[] = [];
  for (const wanted of ownContainers(streams)) {
    const found = await readOrCreate(work, wanted);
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

async function readOrCreate(work: Provision, wanted: OwnContainer): Promise<ContainerDefinition | undefined> {
  const { database, requester, streams, mayCreate } = work;
  const read = () =>
    requester.callUnless([404], `read the container ${wanted.id}`, () => database.container(wanted.id).read());
  const found = await read();
  if (found || !mayCreate) return found?.resource;
  await ensureDatabase(database, requester, ownContainers(streams).length);
  await ensureContainer(database, requester, wanted);
  return (await read())?.resource;
}

function flawsOf({ partitionKey, defaultTtl }: ContainerDefinition, wanted: OwnContainer): string[] {
  const [has, needs] = [partitionKey?.paths.join(), wanted.partitionKey.paths.join()];
  const flaws = [
    has !== needs && `has the partition key ${has}, and needs ${needs}`,
    needs === "/record" &&
      partitionKey?.version !== PartitionKeyDefinitionVersion.V2 &&
      "needs large partition keys, which are hash version 2",
    (defaultTtl ?? -1) > 0 && "has a default time to live, which would delete live data. Remove the default",
    !defaultTtl && wanted.defaultTtl && 'has its time to live off. Set it to "On (no default)"',
  ];
  return flaws.flatMap((flaw) => (flaw ? `The container ${wanted.id} ${flaw}.` : []));
}

function unfit(problems: readonly string[]): BrackishError {
  return new BrackishError("STORE_REFUSED", problems.join("\n"));
}
