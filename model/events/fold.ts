import { at } from "../../runtime/arrays.js";
import { remembered } from "../../runtime/remembered.js";
import type { Dimension, FieldValues, Measure, Row, View } from "../definitions/model.js";
import type { State } from "../measures/measures.js";
import { repeated } from "../measures/monoid.js";
import { invert } from "../rows/change.js";
import { Group } from "../rows/group.js";
import { KeyNumbers } from "../rows/key-numbers.js";
import { isGone, storedMeasuresOf } from "../rows/rows.js";
import { bucketOf } from "../time/grain.js";
import type { Value } from "../values/value.js";
import { countedIn } from "./elements.js";
import { eventTest, fieldTest, isList } from "./event-filter.js";

/** Up to this length, searching a list is faster than making a set of it. */
const SHORT_LIST = 8;

type StateReader = (fields: FieldValues, group?: Row) => State;

/** A view as JavaScript: folds events, or rows of partial aggregates, into one row per key. `view-sql.ts` is its twin. */
export class Fold {
  readonly view: View;
  readonly #measures: readonly Measure[];
  readonly #counts: (fields: FieldValues) => boolean;
  readonly #readers: readonly StateReader[];
  /** A key that has come once keeps the very row that it came in. */
  readonly #groups = new Map<unknown, Row | Group>();
  readonly #keys: KeyNumbers;
  /** The row of the event that is being counted. It is copied only for a new key. */
  readonly #draft: (Value | State)[];

  constructor(view: View) {
    this.view = view;
    this.#counts = eventTest(view.where);
    this.#measures = storedMeasuresOf(view);
    this.#readers = this.#measures.map(stateReader);
    this.#keys = new KeyNumbers(view.dimensions.length);
    this.#draft = [...view.dimensions, ...this.#measures].map(() => null);
  }

  /** A sign of -1 takes the event back, which only a signed view can. */
  addEvent(fields: FieldValues, sign: 1 | -1 = 1): void {
    if (!this.view.each) return this.#count(fields, sign);
    for (const element of countedIn(this.view, fields)) this.#count(element, sign);
  }

  /**
   * Adds the events of a signed view's row, which have these fields in common. A measure takes the state that the row
   * has for it, or else counts its value once for each of the events.
   */
  addGroup(fields: FieldValues, group: Row, sign: 1 | -1): void {
    if (!this.#counts(fields)) return;
    const weight = group[group.length - 1] as number;
    this.#measures.forEach(({ index, monoid, carriedIn }, place) => {
      const state = at(this.#readers, place)(fields, group);
      this.#draft[index] = carriedIn === undefined ? repeated(monoid, state, weight) : state;
    });
    if (sign === -1) invert(this.view, this.#draft);
    this.#addUnder(0, fields);
  }

  addRow(row: Row): void {
    const identity = this.#keys.identityOf(row);
    let group = this.#groups.get(identity);
    if (!group) return void this.#groups.set(identity, row === this.#draft ? row.slice() : row);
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
    let cell = this.view.dimensions.length;
    for (const read of this.#readers) this.#draft[cell++] = read(fields);
    if (sign === -1) invert(this.view, this.#draft);
    this.#addUnder(0, fields);
  }

  /** Adds the draft's states under every key of the event that begins with the draft's first `depth` cells. */
  #addUnder(depth: number, fields: FieldValues): void {
    const dimension = this.view.dimensions[depth];
    if (!dimension) return this.addRow(this.#draft);
    for (const value of valuesOf(dimension, fields)) {
      this.#draft[depth] = value;
      this.#addUnder(depth + 1, fields);
    }
  }
}

/** An event that a measure skips gives it the empty state, so the event's row exists all the same. */
function stateReader({ field, by, where, monoid, carriedIn }: Measure): StateReader {
  const takes = eventTest(where);
  if (carriedIn !== undefined)
    return (fields, group = []) => (takes(fields) ? (group[carriedIn] as State) : monoid.empty);
  return (fields) => {
    const value = field ? (fields[field.index] as Value | null) : true;
    const place = by && (fields[by.index] as Value | null);
    return value !== null && place !== null && takes(fields) ? monoid.of(value, place) : monoid.empty;
  };
}

const testOf = remembered(fieldTest);

/** A list gives each distinct element once, and nothing when it is empty. */
function valuesOf(dimension: Dimension, fields: FieldValues): readonly (Value | null)[] {
  const found = fields[dimension.field.index] ?? null;
  if (dimension.meets) return [testOf(dimension.meets)(found)];
  if (isList(found) && found.length === 0 && dimension.keepsEmpty) return [null];
  if (!isList(found)) return [found === null ? null : keyOf(dimension, found)];
  const keys = found.map((element) => keyOf(dimension, element as Value));
  const areDistinct = keys.length <= SHORT_LIST && keys.every((key, place) => keys.indexOf(key) === place);
  return areDistinct ? keys : [...new Set(keys)];
}

function keyOf({ grain, derivation }: Dimension, value: Value): Value {
  return grain ? bucketOf(Number(value), grain) : (derivation?.derive(value) ?? value);
}

/** Gives the keys of the rows that an event counts in. */
export function keysIn(view: View): (fields: FieldValues) => Row[] {
  const counts = eventTest(view.where);
  const keysOf = (element: FieldValues): Row[] =>
    view.dimensions.reduce<Row[]>(
      (keys, each) => keys.flatMap((key) => valuesOf(each, element).map((value) => [...key, value])),
      [[]],
    );
  return (fields) => countedIn(view, fields).filter(counts).flatMap(keysOf);
}
