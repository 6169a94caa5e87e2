import { show } from "../../runtime/errors.js";
import type { CellReader } from "./cell-reader.js";

/** What a cell means under each convention that allows it, spelt as in a clean file. */
export type Readings = ReadonlyMap<string, string>;

/** A kind of value that is written under rival conventions, as dates are. */
export interface Notation {
  /** The option that names the convention. */
  readonly option: string;
  /** Undefined for a cell that no convention bears on. That one stays as it is. */
  readings(cell: string): Readings | undefined;
  /** The convention to go by for this cell when nothing in the file speaks against it. */
  presume(cell: string): string | undefined;
}

/** The conventions that every cell so far allows. */
class Evidence {
  #allowed: ReadonlySet<string> | undefined;

  add(readings: Readings): void {
    const before = [...(this.#allowed ?? readings.keys())];
    this.#allowed = new Set(before.filter((convention) => readings.has(convention)));
  }

  narrow(readings: Readings): Readings {
    return new Map([...readings].filter(([convention]) => this.#allowed?.has(convention) ?? true));
  }
}

/**
 * Which convention one file follows. The user's choice is binding. Without one, a cell with a single meaning has it,
 * and any other is settled by its column, then by the file's other columns, then by the presumption, if there is one.
 * Cells that contradict each other settle nothing.
 */
export class Conventions {
  readonly #chosen: string | undefined;
  readonly #inFile = new Evidence();

  constructor(chosen: string | undefined) {
    this.#chosen = chosen;
  }

  column(notation: Notation): CellReader {
    const inColumn = new Evidence();
    return {
      study: (cell) => {
        const readings = this.#chosen ? undefined : notation.readings(cell);
        if (!readings) return false;
        inColumn.add(readings);
        this.#inFile.add(readings);
        return soleMeaning(readings) === undefined;
      },
      read: (cell) => {
        const readings = notation.readings(cell);
        if (!readings) return cell;
        const meaning = this.#chosen
          ? readings.get(this.#chosen)
          : this.#settle(readings, inColumn, notation.presume(cell));
        if (meaning !== undefined) return meaning;
        if (this.#chosen) throw new Error(`${show(cell)} does not fit ${notation.option} ${this.#chosen}`);
        const choices = [...readings].map(([convention, value]) => `${notation.option} ${convention} for ${value}`);
        throw new Error(
          `${show(cell)} is ambiguous, and the other rows do not settle it; add ${choices.join(", or ")}`,
        );
      },
    };
  }

  #settle(readings: Readings, inColumn: Evidence, presumed = ""): string | undefined {
    const plain = soleMeaning(readings) ?? soleMeaning(inColumn.narrow(readings));
    if (plain !== undefined) return plain;
    const left = this.#inFile.narrow(readings);
    return soleMeaning(left) ?? left.get(presumed);
  }
}

function soleMeaning(readings: Readings): string | undefined {
  const [first, ...others] = readings.values();
  return others.every((other) => other === first) ? first : undefined;
}
