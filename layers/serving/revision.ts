import type { Row } from "../../model/definitions/model.js";
import { netByKey } from "./backlog.js";
import type { BatchView } from "./batch-view.js";
import { Overlay } from "./overlay.js";

/**
 * An overlay that is worked out when first asked for. Taking in a delta costs one small object; the first query
 * after it folds all that has come since the last query. A view that nobody reads costs nothing more.
 */
export class Revision {
  /** Dropped once the overlay exists, so that history can be collected. */
  #pending: { readonly previous: Revision; readonly rows: readonly Row[] } | undefined;
  #overlay: Promise<Overlay> | undefined;

  static of(batch: BatchView): Revision {
    const revision = new Revision();
    revision.#overlay = Promise.resolve(Overlay.over(batch));
    return revision;
  }

  plus(rows: readonly Row[]): Revision {
    if (rows.length === 0) return this;
    const revision = new Revision();
    revision.#pending = { previous: this, rows };
    return revision;
  }

  overlay(): Promise<Overlay> {
    this.#overlay ??= Revision.#workOut(this).then(
      (overlay) => {
        this.#pending = undefined;
        return overlay;
      },
      (error: unknown) => {
        this.#overlay = undefined;
        throw error;
      },
    );
    return this.#overlay;
  }

  static async #workOut(latest: Revision): Promise<Overlay> {
    const backlog: (readonly Row[])[] = [];
    let known = latest;
    for (; !known.#overlay && known.#pending; known = known.#pending.previous) backlog.push(known.#pending.rows);
    const base = await known.overlay();
    return base.plusSorted(await netByKey(base.batch.view, backlog.reverse()));
  }
}
