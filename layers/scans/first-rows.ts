import type { Row } from "../../model/definitions/model.js";
import type { Order } from "../../model/rows/order.js";

/** Keeps the first so many of the rows that it is offered. */
export class FirstRows {
  readonly #order: Order;
  readonly #limit: number;
  #rows: Row[] = [];
  #last: Row | undefined;

  constructor(order: Order, limit: number) {
    this.#order = order;
    this.#limit = limit;
  }

  /** How many it holds, which is up to twice the limit. */
  get size(): number {
    return this.#rows.length;
  }

  offer(row: Row): void {
    if (this.#last && this.#order.compare(row, this.#last) > 0) return;
    if (this.#rows.push(row) < 2 * this.#limit) return;
    this.#rows = this.rows();
    this.#last = this.#rows.at(-1);
  }

  rows(): Row[] {
    return this.#rows.sort(this.#order.compare).slice(0, this.#limit);
  }
}
