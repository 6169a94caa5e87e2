import DataLoader from "dataloader";
import { LRUCache } from "lru-cache";
import type { View } from "../../model/definitions/model.js";
import { at } from "../../runtime/arrays.js";
import { batchDocuments, type Page, type PageIndex } from "../seam/batch-pages.js";
import { missing } from "../seam/documents.js";
import type { GenerationId, Store } from "../store/port.js";

/** In characters of JSON. Parsed rows take about five times as many bytes. */
const BUDGET = 24_000_000;

export interface PageAddress {
  readonly generation: GenerationId;
  readonly view: View;
  readonly id: string;
  /** What the document counts against the budget. */
  readonly size: number;
}

/**
 * Reads batch documents, with one store call per view for all that are asked for in the same tick. They never
 * change, so unlike other loaders this one is shared by all requests.
 */
export class PageCache {
  readonly #cache = new LRUCache<string, Promise<Page | PageIndex>>({ maxSize: BUDGET });
  readonly #loader: DataLoader<PageAddress, Page | PageIndex>;

  constructor(store: Store) {
    this.#loader = new DataLoader((addresses) => readAll(store, addresses), { cache: false });
  }

  load<T extends Page | PageIndex>(address: PageAddress): Promise<T> {
    const key = `${partitionOf(address)}/${address.id}`;
    let document = this.#cache.get(key);
    if (!document) {
      document = this.#loader.load(address);
      this.#cache.set(key, document, { size: address.size });
      document.catch(() => this.#cache.delete(key));
    }
    return document as Promise<T>;
  }

  /** Frees the pages of older generations, which would otherwise stay until the budget is used up. */
  forgetBefore(generation: GenerationId): void {
    for (const key of [...this.#cache.keys()]) if (parseInt(key) < generation) this.#cache.delete(key);
  }
}

function partitionOf({ generation, view }: PageAddress): string {
  return `${generation}/${view.name}`;
}

async function readAll(store: Store, addresses: readonly PageAddress[]): Promise<(Page | PageIndex | Error)[]> {
  const found = new Map<PageAddress, Page | PageIndex | undefined>();
  const reads = [...new Set(addresses.map(partitionOf))].map(async (partition) => {
    const group = addresses.filter((address) => partitionOf(address) === partition);
    const { generation, view } = at(group, 0);
    const documents = await batchDocuments(store, generation, view).read(group.map(({ id }) => id));
    group.forEach((address, index) => found.set(address, documents[index]));
  });
  await Promise.all(reads);
  return addresses.map(
    (address) => found.get(address) ?? missing(`The batch document ${partitionOf(address)}/${address.id}`),
  );
}
