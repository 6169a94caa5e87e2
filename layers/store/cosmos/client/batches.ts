import type { Container, CosmosHeaders, CreateOperationInput, JSONObject, OperationInput } from "@azure/cosmos";
import { at } from "../../../../runtime/arrays.js";
import { codeOf } from "../../../../runtime/errors.js";
import type { Requester } from "./requester.js";

export const MAX_OPERATIONS = 100;

export const CREATED = 201;
const CONFLICT = 409;
const THROTTLED = 429;

/** What an operation gets that was left undone for the sake of another. */
const NOT_TRIED = 424;

const NO_ECHO = { contentResponseOnWriteEnabled: false };

export interface Result {
  readonly statusCode: number;
  readonly requestCharge: number;
  readonly retryAfterMilliseconds?: number;
  readonly resourceBody?: JSONObject;
}

export interface BulkReply {
  /** One for each operation. */
  readonly results: readonly Result[];
  /** Whether an operation may have run twice, because what became of its first try is not known. */
  readonly repeated: boolean;
}

export function creationOf(item: object): CreateOperationInput {
  return { operationType: "Create", resourceBody: item as JSONObject };
}

/**
 * Runs up to `MAX_OPERATIONS` operations, each on its own and in no order, until each has one of the statuses. The
 * SDK's newer bulk call takes a second however little it has to do. This one leaves all retrying to its caller.
 */
export async function inBulk(
  requester: Requester,
  container: Container,
  operations: readonly OperationInput[],
  statuses: readonly number[],
): Promise<BulkReply> {
  const what = `write to ${container.id}`;
  const options = operations.every(({ operationType }) => operationType === "Create") ? NO_ECHO : {};
  const send = async (sent: OperationInput[]) => {
    const results: Result[] = await container.items.bulk(sent, { continueOnError: true }, { ...options });
    return { results, headers: { "x-ms-request-charge": results.reduce((sum, each) => sum + each.requestCharge, 0) } };
  };

  const settled = new Map<OperationInput, Result>();
  const pause = requester.pauses(what);
  let repeated = false;
  for (let pending = [...operations]; pending.length > 0;) {
    const sent = pending;
    const { results } = await requester.call(what, (attempt) => {
      repeated ||= attempt > 1;
      return send(sent).catch((error: unknown) => {
        repeated = true; // The SDK may have made several requests of these, of which only one failed.
        return { results: [throttling(causeOf(error))], headers: {} };
      });
    });
    const refusals: Result[] = [];
    for (const [index, result] of results.entries()) {
      if (statuses.includes(result.statusCode)) settled.set(at(sent, index), result);
      else if (result.statusCode !== NOT_TRIED) refusals.push(result);
    }
    repeated ||= refusals.some(({ statusCode }) => statusCode !== THROTTLED);
    pending = sent.filter((operation) => !settled.has(operation));
    if (pending.length > 0) await pause(refusals, pending.length < sent.length);
  }
  return { results: operations.map((operation) => settled.get(operation) as Result), repeated };
}

/** Creates up to `MAX_OPERATIONS` items of one partition key in one transaction: none if any exists, which gives false. */
export async function createTogether(
  requester: Requester,
  container: Container,
  partitionKey: string,
  items: readonly object[],
): Promise<boolean> {
  const what = `write to ${container.id}`;
  const send = () => container.items.batch(items.map(creationOf), partitionKey, { ...NO_ECHO });
  const pause = requester.pauses(what);
  for (;;) {
    const reply = await requester.callUnless([CONFLICT], what, () =>
      send().catch((error: unknown) => Promise.reject(causeOf(error))),
    );
    const results: Result[] = reply?.result ?? [];
    if (!reply || results.some(({ statusCode }) => statusCode === CONFLICT)) return false;
    if (results.filter(({ statusCode }) => statusCode === CREATED).length === items.length) return true;
    const refusals = results.filter(({ statusCode }) => statusCode !== NOT_TRIED);
    await pause(refusals, false);
  }
}

/** The SDK wraps what these calls throw in an error without a status. */
function causeOf(error: unknown): Error {
  return ((error as Error).cause ?? error) as Error;
}

/** A whole request's 429, as if it were an operation's. Any other error is thrown. */
function throttling(error: Error & { headers?: CosmosHeaders }): Result {
  if (codeOf(error) !== THROTTLED) throw error;
  const retryAfterMilliseconds = Number(error.headers?.["x-ms-retry-after-ms"]);
  return { statusCode: THROTTLED, requestCharge: 0, retryAfterMilliseconds };
}
