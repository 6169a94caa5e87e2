import type { Database, DatabaseRequest } from "@azure/cosmos";
import { BrackishError, codeOf, show } from "../../../runtime/errors.js";
import { substatusOf, type Requester } from "./client/requester.js";
import type { OwnContainer } from "./layout.js";

/** The substatus of a 400 for more throughput than the account's limit leaves. */
const OVER_THE_LIMIT = 1028;

const MAX_SHARING = 25;

/** The best first: all that the free tier gives, and then the least that there is. */
const SHARED_THROUGHPUTS: readonly DatabaseRequest[] = [{ maxThroughput: 1000 }, { throughput: 400 }];

/**
 * Creates the database if it is missing, with throughput that its containers share. Otherwise each would take 400 RU/s
 * of its own, and a free-tier account has room for two. Another node may be starting too, so a conflict is as good as
 * a success. In an existing database without shared throughput, each container gets the account's default.
 */
export async function ensureDatabase(
  { client, id }: Database,
  requester: Requester,
  containers: number,
): Promise<void> {
  if (await requester.callUnless([404], `read the database ${id}`, () => client.database(id).read())) return;
  const create = (throughput: DatabaseRequest) =>
    requester.callUnless([409], `create the database ${id}`, () => client.databases.create({ id, ...throughput }));
  let refusal: Error | undefined;
  for (const throughput of containers <= MAX_SHARING ? SHARED_THROUGHPUTS : []) {
    try {
      return void (await create(throughput));
    } catch (error) {
      refusal = error as Error;
      if (codeOf(refusal.cause) !== 400) throw error;
    }
  }
  if (isOverTheLimit(refusal)) {
    const advice = "or set COSMOS_DATABASE to a database that has shared throughput already";
    throw overTheLimit(`the database ${show(id)}`, advice, refusal);
  }
  await create({}); // A serverless account refuses every throughput.
}

export async function ensureContainer(database: Database, requester: Requester, wanted: OwnContainer): Promise<void> {
  const create = () => database.containers.create({ ...wanted });
  await requester.callUnless([409], `create the container ${wanted.id}`, create).catch((error: Error) => {
    if (!isOverTheLimit(error)) throw error;
    const advice = `or use a database whose containers share their throughput, as one does that Brackish creates. If this is a first start, the containers brackish-* in ${show(database.id)} are empty: delete them, and set COSMOS_DATABASE to a new name`;
    throw overTheLimit(`the container ${wanted.id}`, advice, error);
  });
}

export function isOverTheLimit(error: Error | undefined): boolean {
  return substatusOf(error?.cause) === OVER_THE_LIMIT;
}

function overTheLimit(subject: string, advice: string, error: Error | undefined): BrackishError {
  const message = `The account's limit on total throughput has no 400 RU/s left for ${subject}. Raise that limit, ${advice}.`;
  return new BrackishError("STORE_REFUSED", message, { cause: error?.cause });
}
