import type { Dimension, FieldValues, Measure, Row, View } from "../definitions/model.js";
import type { State } from "../measures/measures.js";
import { Group } from "../rows/group.js";
import { identityOf, isGone, storedMeasuresOf } from "../rows/rows.js";
import { bucketOf } from "../time/grain.js";
import type { Value } from "../values/value.js";
import { countedIn } from "./elements.js";
import { eventTest, isList } from "./event-filter.js";

/** A view as JavaScript: folds events, or rows of partial aggregates, into one row per key. `view-sql.ts` is its twin. */
export class Fold {
  readonly view: View;
  readonly #measures: readonly Measure[];
  readonly #counts: (fields: FieldValues) => boolean;
  readonly #readers: readonly ((fields: FieldValues) => State)[];
  /** A key that has come once keeps the very row that it came in. */
  readonly #groups = new Map<unknown, Row | Group>();

  constructor(view: View) {
    this.view = view;
    this.#counts = eventTest(view.where);
    this.#measures = storedMeasuresOf(view);
    this.#readers = this.#measures.map(stateReader);
  }

  /** A sign of -1 takes the event back, which only a signed view can. */
  addEvent(fields: FieldValues, sign: 1 | -1 = 1): void {
    if (!this.view.each) return this.#count(fields, sign);
    for (const element of countedIn(this.view, fields)) this.#count(element, sign);
  }

  addRow(row: Row): void {
    const identity = identityOf(this.view, row);
    let group = this.#groups.get(identity);
    if (!group) return void this.#groups.set(identity, row);
    if (!(group instanceof Group)) this.#groups.set(identity, (group = new Group(group)));
    for (const measure of this.#measures) group.add(measure, row[measure.index] as State);
  }

  /** How many keys it has seen, also those that are gone. */
  get size(): number {
    return this.#groups.size;
  }

  /** In no particular order, and without those that are gone. */
  rows(): Row[] {
    const rows = Array.from(this.#groups.values(), (group) => (group instanceof Group ? group.row() : group));
    return this.view.signed ? rows.filter((row) => !isGone(this.view, row)) : rows;
  }

  #count(fields: FieldValues, sign: 1 | -1): void {
    if (!this.#counts(fields)) return;
    const states = this.#readers.map((read) => read(fields));
    this.#addUnder([], fields, sign === 1 ? states : this.#inverses(states));
  }

  #inverses(states: readonly State[]): State[] {
    return this.#measures.map(({ monoid }, place) => {
      if (this.view.signed && monoid.inverse) return monoid.inverse(states[place] as State);
      throw new TypeError(`The view ${this.view.name} is not signed, so it cannot take an event back`);
    });
  }

  /** Adds the states under every key of the event that begins with `prefix`. */
  #addUnder(prefix: Row, fields: FieldValues, states: Row): void {
    const dimension = this.view.dimensions[prefix.length];
    if (!dimension) return this.addRow([...prefix, ...states]);
    for (const value of valuesOf(dimension, fields)) this.#addUnder([...prefix, value], fields, states);
  }
}

/** An event that a measure skips gives it the empty state, so the event's row exists all the same. */
function stateReader({ field, by, where, monoid }: Measure): (fields: FieldValues) => State {
  const takes = eventTest(where);
  return (fields) => {
    const value = field ? (fields[field.index] as Value | null) : true;
    const place = by && (fields[by.index] as Value | null);
    return value !== null && place !== null && takes(fields) ? monoid.of(value, place) : monoid.empty;
  };
}

/** A list gives each distinct element once, and nothing when it is empty. */
function valuesOf(dimension: Dimension, fields: FieldValues): Iterable<Value | null> {
  const found = fields[dimension.field.index] ?? null;
  if (isList(found)) return new Set(found.map((element) => keyOf(dimension, element as Value)));
  return [found === null ? null : keyOf(dimension, found)];
}

function keyOf({ grain, derivation }: Dimension, value: Value): Value {
  return grain ? bucketOf(Number(value), grain) : (derivation?.derive(value) ?? value);
}
