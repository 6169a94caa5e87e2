import { randomUUID } from "node:crypto";
import { at, chunksOf, countWhile } from "../../runtime/arrays.js";
import { allEnded } from "../../runtime/notifier.js";
import { remembered } from "../../runtime/remembered.js";
import { thresholds } from "../../runtime/thresholds.js";
import { PageCache } from "../runs/page-cache.js";
import { Documents } from "../seam/documents.js";
import type { ListedRecords } from "../seam/generation.js";
import type { GenerationId, Position, Store } from "../store/port.js";
import { KeyFilter } from "./key-filter.js";
import { lineOf, type RecordLine, recordLinesIn, stateIn } from "./record-lines.js";

/**
 * An update reads a whole page for one record, so pages are small. On the embedded store that read is most of what an
 * update costs, and a page fits one of SQLite's. Over a network, each page is also a request to write.
 */
function pagingOf({ shared }: Store): Record<"pageLength" | "pagesPerRead" | "pagesPerWrite", number> {
  // Beside ingest, each write to the embedded store waits for a long commit.
  return shared
    ? { pageLength: 12_000, pagesPerRead: 32, pagesPerWrite: 32 }
    : { pageLength: 2800, pagesPerRead: 128, pagesPerWrite: 1024 };
}

/** Its lines are sorted by key. */
interface RecordPage {
  readonly kind: "records";
  readonly text: string;
}

/** Written after the pages, whose ids count from 0. */
interface RecordDirectory {
  readonly kind: "directory";
  readonly lastKeys: readonly string[];
  readonly filter: string;
}

/** Where a new run goes. With the origin of a `lane`, it has that lane's records alone. */
export interface RecordTarget {
  readonly store: Store;
  readonly generation: GenerationId;
  readonly lane?: Position;
}

const DIRECTORY_ID = "directory";

const filterOf = remembered(({ filter }: RecordDirectory) => KeyFilter.parse(filter));

/** Some records of a mutable stream, sorted by key, in the batch container. */
export class RecordRun {
  readonly listed: ListedRecords;
  readonly #store: Store;
  readonly #cache: PageCache;
  #directory: RecordDirectory | undefined;

  constructor(store: Store, listed: ListedRecords) {
    this.listed = listed;
    this.#store = store;
    this.#cache = PageCache.forRecords(store);
  }

  /** The entries must come by key, each key once, and be no more than `most`. */
  static async write(
    { store, generation, lane }: RecordTarget,
    chunks: AsyncIterable<readonly RecordLine[]> | Iterable<readonly RecordLine[]>,
    most: number,
  ): Promise<RecordRun> {
    const partition = { generation, name: `records-${randomUUID()}` };
    const documents = new Documents<RecordPage | RecordDirectory>(store.batch, partition);
    const { pagesPerWrite } = pagingOf(store);
    const filter = KeyFilter.withRoomFor(most);
    const lastKeys: string[] = [];
    const full: { id: string; text: string }[] = [];
    let open = { text: "", lastKey: "" };
    let records = 0;
    const endPage = (): void => {
      full.push({ id: String(lastKeys.length), text: open.text });
      lastKeys.push(structuredClone(open.lastKey)); // A key that was cut from a page would keep all of it in memory.
      open = { text: "", lastKey: "" };
    };
    const storePages = () =>
      allEnded(full.splice(0).map(({ id, text }) => documents.create(id, { kind: "records", text })));

    for await (const entries of chunks) {
      for (const entry of entries) {
        const [key] = entry;
        filter.add(key);
        open.text += lineOf(entry);
        open.lastKey = key;
        if (open.text.length >= Math.min(pagingOf(store).pageLength, thresholds.pageLength)) endPage();
        if (full.length >= pagesPerWrite) await storePages();
      }
      records += entries.length;
    }
    if (open.text) endPage();
    await storePages();
    await documents.create(DIRECTORY_ID, { kind: "directory", lastKeys, filter: filter.toString() });
    return new RecordRun(store, { ...partition, records, lane });
  }

  /** Fills in those of `states` that are undefined, where this run has the key at the same place. */
  async lookUp(keys: readonly string[], states: (string | undefined)[]): Promise<void> {
    const directory = await this.#loadDirectory();
    const [{ lastKeys }, filter] = [directory, filterOf(directory)];
    const placesByPage = new Map<number, number[]>();
    keys.forEach((key, place) => {
      if (states[place] !== undefined || !filter.mayHave(key)) return;
      const page = countWhile(lastKeys, (last) => last < key);
      if (page < lastKeys.length && !placesByPage.get(page)?.push(place)) placesByPage.set(page, [place]);
    });
    for (const numbers of chunksOf([...placesByPage.keys()], thresholds.recordPagesPerRead)) {
      const texts = await this.#textsOf(numbers, this.#cache);
      numbers.forEach((number, index) => {
        for (const place of placesByPage.get(number) ?? []) states[place] = stateIn(at(texts, index), at(keys, place));
      });
    }
  }

  /** All entries by key, in chunks that are never empty. It leaves the cache to the lookups. */
  async *entries(): AsyncGenerator<RecordLine[], void> {
    const { lastKeys } = await this.#loadDirectory();
    const cache = PageCache.forOnePass(this.#store);
    for (const numbers of chunksOf([...lastKeys.keys()], pagingOf(this.#store).pagesPerRead)) {
      yield recordLinesIn((await this.#textsOf(numbers, cache)).join(""));
    }
  }

  async #textsOf(numbers: readonly number[], cache: PageCache): Promise<string[]> {
    const { generation, name } = this.listed;
    const pages = await Promise.all(numbers.map((id) => cache.load<RecordPage>({ generation, name, id: String(id) })));
    return pages.map(({ text }) => text);
  }

  async #loadDirectory(): Promise<RecordDirectory> {
    return (this.#directory ??= await this.#cache.load<RecordDirectory>({ ...this.listed, id: DIRECTORY_ID }));
  }
}
