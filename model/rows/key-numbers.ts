import type { Row } from "../definitions/model.js";

/** Tells the keys of a view's rows apart, for a `Map`, without making a string of each. */
export class KeyNumbers {
  /** For each dimension, a number for each value that it has had. */
  readonly #values: readonly Numbering[];
  /** For each dimension, a number for each combination of the values before it. */
  readonly #prefixes: readonly Numbering[];

  constructor(dimensions: number) {
    this.#values = Array.from({ length: dimensions }, () => new Map<unknown, number>());
    this.#prefixes = Array.from({ length: dimensions }, () => new Map<unknown, number>());
  }

  /** Equal for two rows exactly when their keys are. */
  identityOf(row: Row): unknown {
    const { length } = this.#values;
    if (length === 0) return 0;
    let identity: unknown = row[0];
    for (let index = 1; index < length; index++) {
      const prefix = numberIn(this.#prefixes[index] as Numbering, identity);
      identity = paired(prefix, numberIn(this.#values[index] as Numbering, row[index]));
    }
    return identity;
  }
}

type Numbering = Map<unknown, number>;

function numberIn(numbering: Numbering, value: unknown): number {
  const known = numbering.get(value);
  if (known !== undefined) return known;
  numbering.set(value, numbering.size);
  return numbering.size - 1;
}

/** Szudzik's pairing. It is exact, since a `Map` has at most 2^24 entries. */
function paired(a: number, b: number): number {
  return a >= b ? a * a + a + b : b * b + a;
}
