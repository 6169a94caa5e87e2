import type { Row, View } from "../../model/definitions/model.js";
import { hasSketch, resultsOf } from "../../model/rows/rows.js";
import { at } from "../../runtime/arrays.js";
import { TimeSlices } from "../../runtime/time-slices.js";
import { batchDocuments, INDEX_ID, type PageEntry, type Series } from "../seam/batch-pages.js";
import type { PublishedView } from "../seam/generation.js";
import type { GenerationId, Store } from "../store/port.js";
import type { SortedRows } from "./engine.js";

/** A page ends at about this much JSON: large enough to need few writes, small enough to read for one key. */
export const PAGE_SIZE = 64_000;

export interface Publication {
  readonly store: Store;
  readonly generation: GenerationId;
  readonly pageSize: number;
  readonly signal: AbortSignal;
}

/** Stores a batch view as pages in each series, and then their index. */
export async function publishView(publication: Publication, view: View, rowsIn: SortedRows): Promise<PublishedView> {
  const writerOf = (series: Series) => new PageWriter(publication, view, series);
  const [key, rank, state] = [writerOf("key"), writerOf("rank"), hasSketch(view) ? writerOf("state") : undefined];
  const forReading = (rows: readonly Row[]) => (state ? rows.map((row) => resultsOf(view, row)) : rows);
  let rowCount = 0;
  for await (const rows of rowsIn("key")) {
    rowCount += rows.length;
    await state?.add(rows);
    await key.add(forReading(rows));
  }
  for await (const rows of rowsIn("rank")) await rank.add(forReading(rows));

  const pages = { key: await key.end(), rank: await rank.end(), state: await state?.end() };
  const documents = batchDocuments(publication.store, publication.generation, view);
  if (rowCount > 0) await documents.create(INDEX_ID, { kind: "index", pages });
  return { fingerprint: view.fingerprint, rows: rowCount, keptFrom: view.keptFrom };
}

interface Filling {
  readonly rows: Row[];
  size: number;
}

function emptyPage(): Filling {
  return { rows: [], size: 0 };
}

/** Cuts one series into pages, and stores each as it fills. */
class PageWriter {
  readonly #publication: Publication;
  readonly #view: View;
  readonly #series: Series;
  readonly #entries: PageEntry[] = [];
  readonly #slices = TimeSlices.background();
  #page = emptyPage();

  constructor(publication: Publication, view: View, series: Series) {
    this.#publication = publication;
    this.#view = view;
    this.#series = series;
  }

  async add(rows: readonly Row[]): Promise<void> {
    const full: Filling[] = [];
    await this.#slices.each(rows, (row) => {
      this.#page.rows.push(row);
      this.#page.size += JSON.stringify(row).length;
      if (this.#page.size < this.#publication.pageSize) return;
      full.push(this.#page);
      this.#page = emptyPage();
    });
    for (const page of full) await this.#store(page);
  }

  async end(): Promise<PageEntry[]> {
    if (this.#page.rows.length > 0) await this.#store(this.#page);
    return this.#entries;
  }

  async #store({ rows, size }: Filling): Promise<void> {
    const { store, generation, signal } = this.#publication;
    const id = `${this.#series}:${this.#entries.length}`;
    const columns = this.#view.columns.map(({ name }) => name);
    signal.throwIfAborted();
    // Only this refresh writes to its generation, so an id that is taken is a retry of this very write.
    await batchDocuments(store, generation, this.#view).create(id, { kind: "page", columns, rows });
    this.#entries.push({ id, last: resultsOf(this.#view, at(rows, rows.length - 1)), size });
  }
}
