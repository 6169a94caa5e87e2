import type { Row } from "../../model/definitions/model.js";
import type { RowFilter } from "../../model/rows/row-filter.js";
import type { Window } from "../../model/rows/window.js";
import type { Budget } from "../budget/budget.js";
import { SharedResults } from "../budget/shared-results.js";
import { sorted } from "../budget/sorting.js";
import { walkMerged } from "../serving/merge.js";
import type { Overlay } from "../serving/overlay.js";
import { Accumulation, type AccumulationParts } from "./accumulate.js";
import { checkFilledSize, Filling } from "./fill.js";
import { heldRows, type HeldRows } from "./held-rows.js";
import type { RollUp } from "./roll-up.js";

export interface SeriesParts extends AccumulationParts {
  readonly fill?: boolean;
}

/** Kept under the rolled-up overlay, which belongs to one filter and window. */
const kept = new SharedResults<HeldRows & { readonly leadUp: Overlay | undefined }>();

/** The steps that go along a roll-up's time: filling its empty buckets, and then accumulating. */
export class Series {
  readonly #filling: Filling | undefined;
  readonly #accumulation: Accumulation | undefined;

  /** Undefined if neither step is asked for. `where` is the filter on the stored view's dimensions. */
  static askedFor(rollUp: RollUp, parts: SeriesParts, where: RowFilter): Series | undefined {
    const filling = parts.fill ? new Filling(rollUp, where) : undefined;
    const accumulation = parts.rolling || parts.cumulative ? new Accumulation(rollUp, parts) : undefined;
    return (filling ?? accumulation) && new Series(filling, accumulation);
  }

  private constructor(filling: Filling | undefined, accumulation: Accumulation | undefined) {
    this.#filling = filling;
    this.#accumulation = accumulation;
  }

  /** How far back a series that starts at this time looks. Undefined if no further. */
  reachOf(start: number): number | undefined {
    return this.#accumulation?.reachOf(start);
  }

  /** `leadUp` is the same roll-up of what it looks back on. */
  async of(rolled: Overlay, leadUp: Overlay | undefined, window: Window | undefined, budget: Budget): Promise<Overlay> {
    const key = `${this.#filling !== undefined} ${this.#accumulation?.buckets}`;
    const { overlay } = await kept.update(rolled, key, budget, async (known) => {
      if (known && known.leadUp === leadUp) return known;
      const rows = await this.#rowsOf(rolled, await statesOf(leadUp, budget), window, budget);
      return { ...(await heldRows(rolled.batch.view, rows, budget, Infinity)), leadUp };
    });
    return overlay;
  }

  async #rowsOf(rolled: Overlay, earlier: readonly Row[], window: Window | undefined, budget: Budget): Promise<Row[]> {
    if (this.#filling) checkFilledSize(rolled.batch.rowCount + rolled.newKeys);
    const present = await statesOf(rolled, budget);
    const rows = present.concat((await this.#filling?.gapsIn(present, earlier, window, budget)) ?? []);
    if (!this.#accumulation) return rows;
    return this.#accumulation.over(await sorted(rows, rolled.batch.orders.key.compare, budget), earlier, budget);
  }
}

/** By key. A roll-up is held in memory, so its rows are states in every order. */
async function statesOf(rolled: Overlay | undefined, budget: Budget): Promise<Row[]> {
  const rows: Row[] = [];
  if (rolled) await walkMerged(rolled, "key", undefined, (row) => rows.push(row) > 0, budget);
  return rows;
}
