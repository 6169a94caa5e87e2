import { fingerprintOf } from "../../model/definitions/fingerprint.js";
import type { Field, FieldValues, Stream } from "../../model/definitions/model.js";
import { noValueOf, type ReadEvent } from "../../model/events/set-aside.js";
import type { RecordState } from "../../model/events/versions.js";

/** A record's version, and then for each of its events that count the values of the layout's fields. */
type StoredState = [version: number | null, ...events: (FieldValues[number] | typeof UNREAD)[][]];

/** Stands for a value that could not be read. No field's value is an object. */
const UNREAD = {};

type State = RecordState<readonly ReadEvent[]>;

/**
 * How a generation stores a record's state: only the fields that its views use, in its own order. A node whose config
 * has more or fewer fields can thus go on writing deltas for the views that have not changed.
 */
export class RecordLayout {
  readonly #stream: Stream;
  /** Undefined where this node's config lacks the field. No view that uses it is then complete. */
  readonly #fields: readonly (Field | undefined)[];

  /** `fields` are the fingerprints of the stored fields' identities. */
  constructor(stream: Stream, fields: readonly string[]) {
    this.#stream = stream;
    this.#fields = fields.map((stored) => stream.fields.find(({ identity }) => fingerprintOf(identity) === stored));
  }

  stringify({ version, counted = [] }: State): string {
    const cellsOf = ({ fields, unread, setAside }: ReadEvent) => {
      const cells = this.#fields.map((field) => (!field || unread.includes(field) ? UNREAD : fields[field.index]));
      // One more marks an event that is set aside, also for a field that no view uses.
      return setAside ? [...cells, UNREAD] : cells;
    };
    return JSON.stringify([version, ...counted.map(cellsOf)]);
  }

  parse(text: string | undefined): State | undefined {
    if (text === undefined) return undefined;
    const [version, ...events] = JSON.parse(text) as StoredState;
    return { version, counted: events.length > 0 ? events.map((cells) => this.#eventOf(cells)) : undefined };
  }

  #eventOf(cells: StoredState[1]): ReadEvent {
    const fields = this.#stream.fields.map(noValueOf);
    const unread: Field[] = [];
    let place = 0;
    for (const field of this.#fields) {
      const cell = cells[place++] ?? null;
      if (!field) continue;
      if (typeof cell === "object" && cell !== null && !Array.isArray(cell)) unread.push(field);
      else fields[field.index] = cell as FieldValues[number];
    }
    return { fields, unread, setAside: cells.length > this.#fields.length };
  }
}
