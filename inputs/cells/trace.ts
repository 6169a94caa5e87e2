import type { EventFunction } from "../../model/definitions/model.js";

/** What a config's function did with a made-up row. Such functions are pure, so calling one more time is harmless. */
export interface Trace {
  /** The columns that it read, by the keys that it used for them. */
  readonly found: ReadonlyMap<string, string>;
  /** The keys that it asked for in vain. */
  readonly missed: string[];
  /** Whether it listed the row's keys. */
  readonly searched: boolean;
  /** The column whose cell it gave back untouched. */
  readonly returned: string | undefined;
}

/** Has all that a function which parses cells for itself would change. */
const cellFor = (column: string): string => `1.234,5/6-7;8|aA ${column}.`;

const rowOf = (columns: readonly string[]): Record<string, string> =>
  Object.fromEntries(columns.map((column) => [column, cellFor(column)]));

export function traceReads(
  read: EventFunction,
  columns: readonly string[],
  lookup: (key: string) => string | undefined,
): Trace {
  const found = new Map<string, string>();
  const missed: string[] = [];
  let searched = false;
  const row = new Proxy(rowOf(columns), {
    get(target, key): unknown {
      if (typeof key === "symbol" || key in Object.prototype) return Reflect.get(target, key);
      const column = lookup(key);
      if (column === undefined) return void missed.push(key);
      found.set(key, column);
      return cellFor(column);
    },
    ownKeys(target) {
      searched = true;
      return Reflect.ownKeys(target);
    },
  });
  const result = attempt(read, row);
  return { found, missed, searched, returned: columns.find((column) => cellFor(column) === result) };
}

/** Whether a row with these columns is its own event, so that the fields read the columns. */
export function unpacksToItself(unpack: EventFunction, columns: readonly string[]): boolean {
  const row = rowOf(columns);
  const events = attempt(unpack, row);
  return Array.isArray(events) && events[0] === row;
}

/** A function may well fail on made-up cells. What it read until then still counts. */
function attempt(read: EventFunction, row: object): unknown {
  try {
    const result = read(row);
    if (result instanceof Promise) result.catch(() => undefined);
    return result;
  } catch {
    return undefined;
  }
}
