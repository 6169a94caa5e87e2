import type { FieldValues, Row, View } from "../../model/definitions/model.js";
import { fanOutOf } from "../../model/events/fan-out.js";
import { Fold } from "../../model/events/fold.js";

/** A delta is one string of JSON while it is written and read, whatever `realtimeRows` allows. */
const MAX_DELTA_ROWS = 1_000_000;

export function maxDeltaRows({ limits }: View): number {
  return Math.min(limits.realtimeRows, MAX_DELTA_ROWS);
}

/** Folds one feed page into one view, and gives up on that view before its rows can exhaust the memory. */
export class BoundedFold {
  readonly #view: View;
  readonly #maxRows: number;
  #fold: Fold | undefined;

  constructor(view: View) {
    this.#view = view;
    this.#maxRows = maxDeltaRows(view);
    this.#fold = new Fold(view);
  }

  addEvent(fields: FieldValues, sign: 1 | -1): void {
    if (this.#fold && fanOutOf(this.#view, fields) <= this.#maxRows) {
      this.#fold.addEvent(fields, sign);
      if (this.#fold.size <= this.#maxRows) return;
    }
    this.#fold = undefined;
  }

  /** All of them, or undefined. Never a part. */
  rows(): Row[] | undefined {
    return this.#fold?.rows();
  }
}
