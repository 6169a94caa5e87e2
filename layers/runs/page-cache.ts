import { isMainThread } from "node:worker_threads";
import DataLoader from "dataloader";
import { LRUCache } from "lru-cache";
import { jsonLengthOf } from "../../model/rows/row-size.js";
import { at } from "../../runtime/arrays.js";
import { thresholds } from "../../runtime/thresholds.js";
import { noteDamage } from "../seam/damage.js";
import { Damage, type Document, Documents } from "../seam/documents.js";
import { type Generation, partitionsOf } from "../seam/generation.js";
import type { Partition, Store } from "../store/port.js";

export interface PageAddress extends Partition {
  readonly id: string;
  /** The length of its JSON, if that is known. */
  readonly size?: number;
}

/**
 * A run of records has a name that no other has, so all lanes and generations of a thread share its pages. Two workers
 * each have a cache, and a heap around it.
 */
const ofRecords = new LRUCache<string, Document>({ maxSize: isMainThread ? 160_000_000 : 32_000_000 });

/**
 * Reads batch documents, with one store call per partition for all that are asked for in the same tick. They never
 * change, so unlike other loaders this one is shared by all requests.
 */
export class PageCache {
  readonly #store: Store;
  readonly #kept: LRUCache<string, Document>;
  /** It remembers only the reads that are under way. */
  readonly #loader = new DataLoader((addresses: readonly PageAddress[]) => this.#readAll(addresses), {
    cacheKeyFn: keyOf,
  });

  constructor(store: Store, kept = new LRUCache<string, Document>({ maxSize: thresholds.pageCacheLength })) {
    this.#store = store;
    this.#kept = kept;
  }

  /** For a reader that goes through the keys in order, and never comes back. */
  static forOnePass(store: Store): PageCache {
    return new PageCache(store, new LRUCache({ maxSize: thresholds.onePassCacheLength }));
  }

  static forRecords(store: Store): PageCache {
    return new PageCache(store, ofRecords);
  }

  /** Whether each read is a request that is charged for. */
  get isRemote(): boolean {
    return this.#store.shared !== undefined;
  }

  async load<T extends Document>(address: PageAddress): Promise<T> {
    return (this.#kept.get(keyOf(address)) ?? (await this.#loader.load(address))) as T;
  }

  has(address: PageAddress): boolean {
    return this.#kept.has(keyOf(address));
  }

  /** Whether a series of this size can be expected to stay, once it has been read. */
  suits(size: number): boolean {
    return this.#kept.maxSize === thresholds.pageCacheLength && size <= thresholds.pageCacheLength / 3;
  }

  /** Frees the pages that none of the generations lists, which would otherwise stay until the budget is used up. */
  keepOnly(generations: readonly Generation[]): void {
    const listed = new Set(generations.flatMap(partitionsOf).map(partitionOf));
    for (const key of [...this.#kept.keys()]) if (!listed.has(key.replace(/\/.*/, ""))) this.#kept.delete(key);
  }

  async #readAll(addresses: readonly PageAddress[]): Promise<(Document | Error)[]> {
    const found = new Map<PageAddress, Document | Error>();
    const reads = [...new Set(addresses.map(partitionOf))].map(async (partition) => {
      const group = addresses.filter((address) => partitionOf(address) === partition);
      const { generation, name } = at(group, 0);
      try {
        const documents = await new Documents(this.#store.batch, { generation, name }).read(group.map(({ id }) => id));
        for (const [index, address] of group.entries()) {
          const document = documents[index];
          if (!document) throw new Damage({ generation, name }, address.id, "missing");
          found.set(address, document);
          this.#kept.set(keyOf(address), document, { size: address.size ?? jsonLengthOf(document) });
        }
      } catch (error) {
        await noteDamage(this.#store, error);
        for (const address of group) found.set(address, error as Error);
      }
      for (const address of group) this.#loader.clear(address);
    });
    await Promise.all(reads);
    return addresses.map((address) => found.get(address) as Document | Error);
  }
}

function partitionOf({ generation, name }: Partition): string {
  return `${generation}:${name}`;
}

function keyOf(address: PageAddress): string {
  return `${partitionOf(address)}/${address.id}`;
}
