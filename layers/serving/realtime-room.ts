import { BTreeEx } from "sorted-btree/extended/index.js";
import { tieOf } from "../../model/definitions/access.js";
import type { Row, View } from "../../model/definitions/model.js";
import type { Delta } from "../seam/delta-chain.js";

/** A value of a view's tied dimension, as JSON. */
type TenantKey = string;

/**
 * How many partial rows a view has taken in since the cut, against `realtimeRows`. Immutable.
 *
 * In a view that is tied to a claim the limit is each tenant's, and twice that the view's. A tenant that passes it is
 * left out from then on, so there is always as much room again for the others.
 */
export class RealtimeRoom {
  /** The tenants whose rows are incomplete. */
  readonly leftOut: ReadonlySet<TenantKey>;
  readonly #view: View;
  readonly #rows: number;
  readonly #ofTenants: BTreeEx<TenantKey, number> | undefined;

  constructor(
    view: View,
    rows = 0,
    ofTenants?: BTreeEx<TenantKey, number>,
    leftOut: ReadonlySet<TenantKey> = new Set(),
  ) {
    this.#view = view;
    this.#rows = rows;
    this.#ofTenants = ofTenants;
    this.leftOut = leftOut;
  }

  /** Whether a refresh is needed at once, although the view still answers for some. */
  get isOutgrown(): boolean {
    return this.leftOut.size > 0 || this.#rows > this.#view.limits.realtimeRows;
  }

  /** The delta's rows that the view takes in, and the room after them. Undefined if the whole view has no room. */
  take(rows: readonly Row[], delta: Delta): { rows: readonly Row[]; room: RealtimeRoom } | undefined {
    const view = this.#view;
    const { realtimeRows } = view.limits;
    const tie = tieOf(view.access)?.column;
    const lacking = delta.leftOut?.[view.name];
    // The writer may have had another tie, which no fingerprint tells.
    if (lacking && lacking.dimension !== tie?.name) return undefined;
    if (!tie) {
      const total = this.#rows + rows.length;
      return total > realtimeRows ? undefined : { rows, room: new RealtimeRoom(view, total) };
    }

    const tenantOf = (row: Row): TenantKey => JSON.stringify(row[tie.index]);
    const ofTenants = this.#ofTenants?.clone() ?? new BTreeEx<TenantKey, number>();
    const over = new Set(lacking?.tenants.map((tenant) => JSON.stringify(tenant)));
    for (const tenant of rows.map(tenantOf)) {
      const count = (ofTenants.get(tenant) ?? 0) + 1;
      ofTenants.set(tenant, count);
      if (count > realtimeRows) over.add(tenant);
    }
    const leftOut = over.size > 0 ? new Set([...this.leftOut, ...over]) : this.leftOut;
    const taken = leftOut.size > 0 ? rows.filter((row) => !leftOut.has(tenantOf(row))) : rows;
    const total = this.#rows + taken.length;
    if (total > 2 * realtimeRows) return undefined;
    return { rows: taken, room: new RealtimeRoom(view, total, ofTenants, leftOut) };
  }
}
