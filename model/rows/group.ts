import type { Measure, Row } from "../definitions/model.js";
import { isSketch, type State } from "../measures/measures.js";
import type { Accumulator } from "../measures/monoid.js";
import type { Value } from "../values/value.js";

/** A row that is being added to, in place. Each state costs its own size, however large the total has grown. */
export class Group {
  readonly #cells: (Value | State)[];
  /** By column. Where there is one, it stands in for the cell. */
  #accumulators: Accumulator<State>[] | undefined;

  constructor(first: Row) {
    this.#cells = first.slice();
  }

  add({ index, monoid }: Measure, state: State): void {
    if (!isSketch(monoid)) {
      this.#cells[index] = monoid.combine(this.#cells[index] as State, state);
      return;
    }
    this.#accumulators ??= [];
    let accumulator = this.#accumulators[index];
    if (!accumulator) {
      accumulator = this.#accumulators[index] = monoid.accumulator();
      accumulator.add(this.#cells[index] as State);
    }
    accumulator.add(state);
  }

  row(): Row {
    return this.#cells.map((cell, index) => this.#accumulators?.[index]?.total() ?? cell);
  }
}
