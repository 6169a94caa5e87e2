import { randomBytes } from "node:crypto";
import type { Container, Database } from "@azure/cosmos";
import { BrackishError, codeOf } from "../../../../runtime/errors.js";
import { connect, type Account, type ConnectOptions } from "../client/connect.js";
import { Requester, substatusOf } from "../client/requester.js";
import { ContainerFeed } from "../feed/container-feed.js";
import { accountFlawOf } from "../provision.js";
import type { CosmosSettings } from "../settings.js";
import { isOverTheLimit } from "../throughput.js";
import { ASSUMPTIONS, type Assumption } from "./assumptions.js";
import { definitionOf, type Specimen } from "./specimen.js";

const FIT_ACCOUNT = "The account has one write region, and Session consistency or stronger.";

export interface Finding {
  readonly claim: string;
  /** `failed`: the check could not be made. `absent`: the account lacks a feature that Brackish can do without. */
  readonly verdict: "holds" | "broken" | "failed" | "absent";
  /** Why it failed. */
  readonly status?: string;
}

export interface ExamineOptions extends CosmosSettings, ConnectOptions {
  /** Ends the examination after the check that is under way. */
  readonly signal?: AbortSignal;
}

/**
 * Tests each assumption on the account, in a throwaway container. Cosmos DB's messages name the account, so neither a
 * finding nor an error has more of them than their status.
 */
export async function* examine(options: ExamineOptions): AsyncGenerator<Finding> {
  if (!options.key) throw refusal("The doctor creates a container, which Entra ID cannot do. Set COSMOS_KEY.");
  const account = await connect(options);
  const requester = new Requester(account.connection, "control");
  const name = `brackish-doctor-${randomBytes(4).toString("hex")}`;
  let throwaway: Container | Database | undefined;
  try {
    const flaw = await accountFlawOf(account, requester).catch(couldNot("reach the account"));
    yield { claim: FIT_ACCOUNT, verdict: flaw ? "broken" : "holds" };
    if (flaw) throw refusal(flaw);
    // The user's database may have throughput to share. If it is missing, creating it is left to a first start.
    const usual = account.client.database(options.database);
    const exists = await requester.callUnless([404], "read", () => usual.read()).catch(couldNot("reach the account"));
    const database = exists ? usual : account.client.database(name);
    throwaway = exists ? database.container(name) : database;
    const specimen = await prepare(account, requester, database, name).catch(couldNot("create a container"));
    for (const assumption of ASSUMPTIONS) {
      if (options.signal?.aborted) throw new BrackishError("CANCELLED", "The doctor was stopped.");
      yield await findingOf(assumption, specimen);
    }
  } finally {
    await discard(requester, throwaway).finally(() => account.close());
  }
}

async function prepare(account: Account, requester: Requester, database: Database, name: string): Promise<Specimen> {
  const { client, connection } = account;
  if (database.id === name) await requester.callUnless([409], "create", () => client.databases.create({ id: name }));
  await requester.callUnless([409], "create", () => database.containers.create(definitionOf(name)));
  const container = database.container(name);
  const { resource } = await requester.call("read", () => container.read());
  const feed = new ContainerFeed(container, resource?._rid ?? "");
  return { account, requester, clock: connection.clock, container, feed };
}

async function findingOf({ claim, holds }: Assumption, specimen: Specimen): Promise<Finding> {
  try {
    const held = await holds(specimen);
    if (held === undefined) return { claim, verdict: "absent" };
    return { claim, verdict: held ? "holds" : "broken" };
  } catch (error) {
    return { claim, verdict: "failed", status: statusOf(error) };
  }
}

async function discard(requester: Requester, throwaway: Container | Database | undefined): Promise<void> {
  if (!throwaway) return;
  const remove = async () => ({ headers: (await throwaway.delete()).headers });
  await requester.callUnless([404], "delete", remove).catch((error: unknown) => {
    throw refusal(`The doctor could not delete ${throwaway.id} (${statusOf(error)}). Delete it, or it will be billed.`);
  });
}

function couldNot(what: string): (error: Error) => never {
  return (error) => {
    const advice = isOverTheLimit(error)
      ? "Raise the account's limit on total throughput by 400 RU/s, or set COSMOS_DATABASE to a database with shared throughput."
      : "Check the endpoint, the key and the account's firewall.";
    throw refusal(`The doctor could not ${what} (${statusOf(error)}). ${advice}`);
  };
}

function statusOf(error: unknown): string {
  const cause = error instanceof BrackishError ? error.cause : error;
  const code = codeOf(cause);
  if (typeof code === "number") return [`status ${code}`, substatusOf(cause)].filter(Boolean).join("/");
  return typeof code === "string" && /^[A-Z_]+$/.test(code) ? code : "no usable answer";
}

function refusal(message: string): BrackishError {
  return new BrackishError("STORE_REFUSED", message);
}
