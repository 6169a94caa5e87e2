import { randomBytes } from "node:crypto";
import type { Container, OperationInput } from "@azure/cosmos";
import pMap from "p-map";
import { at } from "../../../../runtime/arrays.js";
import { CREATED, createTogether, creationOf, inBulk, MAX_OPERATIONS } from "../client/batches.js";
import { catchUp, readItems } from "../client/items.js";
import { queryAll } from "../client/query.js";
import { CONCURRENCY, type Requester } from "../client/requester.js";
import { partitionKeyOf, type EventDocument } from "./event-documents.js";

/** The status of a read for which a bulk reply has no room. */
const REPLY_FULL = 413;

/** A transaction may have 2 MB. */
const MAX_TRANSACTION_BYTES = 1_500_000;

/** The SDK cuts a bulk call of over 220 KB into several requests, which would then succeed or fail as one. */
const MAX_BULK_BYTES = 190_000;

/** Enough to keep a range busy. More would only be throttled. */
const PER_RANGE = { concurrency: 4 };

/**
 * Creates documents, and counts those that are new. After a lost reply the next try meets the document itself. Each
 * has this creation's `write` in it, which tells that from a duplicate.
 */
export class Creation {
  readonly #requester: Requester;
  readonly #container: Container;
  readonly #write = randomBytes(6).toString("base64url");
  #created = 0;

  constructor(requester: Requester, container: Container) {
    this.#requester = requester;
    this.#container = container;
  }

  get created(): number {
    return this.#created;
  }

  /** Takes documents of one partition key. */
  async inOrder(documents: readonly EventDocument[]): Promise<void> {
    for (const run of requestsOf(documents, MAX_TRANSACTION_BYTES)) {
      await (run.length > 1 ? this.#together(run) : this.#one(at(run, 0)));
    }
  }

  /** Takes documents of one range. Those of others cost more requests. */
  async inAnyOrder(documents: readonly EventDocument[]): Promise<void> {
    const send = (run: EventDocument[]) => (run.length > 1 ? this.#inBulk(run) : this.#one(at(run, 0)));
    await pMap(requestsOf(documents, MAX_BULK_BYTES), send, PER_RANGE);
  }

  async #inBulk(documents: readonly EventDocument[]): Promise<void> {
    const operations = documents.map((document) => creationOf({ ...document, write: this.#write }));
    const { results, repeated } = await inBulk(this.#requester, this.#container, operations, [CREATED, 409]);
    const refused = documents.filter((_, index) => at(results, index).statusCode !== CREATED);
    this.#created += documents.length - refused.length;
    if (repeated) await this.#countOwnInBulk(refused);
  }

  async #one(document: EventDocument): Promise<void> {
    let tries = 0;
    const created = await this.#requester.callUnless([409], `write to ${this.#container.id}`, (attempt) => {
      tries = attempt;
      return this.#container.items.create({ ...document, write: this.#write });
    });
    if (created) this.#created++;
    else if (tries > 1) await this.#countIfOwn(document);
  }

  /** One duplicate undoes a whole transaction, so it is tried again without those that exist. */
  async #together(documents: readonly EventDocument[]): Promise<void> {
    const requester = this.#requester;
    const container = this.#container;
    const key = partitionKeyOf(at(documents, 0));
    const items = documents.map((document, order) => ({ ...document, order, write: this.#write }));
    if (await createTogether(requester, container, key, items)) {
      this.#created += documents.length;
      return;
    }
    await catchUp(requester, container, key);
    const query = "SELECT c.id, c.write FROM c WHERE c.record = @key AND ARRAY_CONTAINS(@ids, c.id)";
    const values = { key, ids: documents.map(({ id }) => id) };
    const stored = await queryAll<{ id: string; write: string }>(requester, container, query, values, key);
    this.#created += stored.filter(({ write }) => write === this.#write).length;
    const missing = documents.filter((document) => !stored.some(({ id }) => id === document.id));
    if (stored.length > 0) return this.inOrder(missing);
    // What was in the way has been erased since. Single creates cannot meet that again and again.
    for (const document of missing) await this.#one(document);
  }

  async #countOwnInBulk(documents: readonly EventDocument[]): Promise<void> {
    const reads = documents.map((document): OperationInput => ({
      operationType: "Read",
      id: document.id,
      partitionKey: partitionKeyOf(document),
    }));
    const { results } = await inBulk(this.#requester, this.#container, reads, [200, 404, REPLY_FULL]);
    this.#created += results.filter(({ resourceBody }) => resourceBody?.write === this.#write).length;
    const unread = documents.filter((_, index) => at(results, index).statusCode !== 200);
    await pMap(unread, (document) => this.#countIfOwn(document), CONCURRENCY);
  }

  async #countIfOwn(document: EventDocument): Promise<void> {
    const [stored] = await readItems(this.#requester, this.#container, partitionKeyOf(document), [document.id]);
    if (stored?.write === this.#write) this.#created++;
  }
}

function* requestsOf(documents: readonly EventDocument[], maxBytes: number): Generator<EventDocument[]> {
  let run: EventDocument[] = [];
  let bytes = 0;
  for (const document of documents) {
    const size = documents.length > 1 ? Buffer.byteLength(JSON.stringify(document)) : 0;
    if (run.length === MAX_OPERATIONS || (run.length > 0 && bytes + size > maxBytes)) {
      yield run;
      run = [];
      bytes = 0;
    }
    run.push(document);
    bytes += size;
  }
  if (run.length > 0) yield run;
}
