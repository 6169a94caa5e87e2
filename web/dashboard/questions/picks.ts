import { changeAddress } from "../address.js";
import type { Cell, Dimension, View } from "../service/catalog.js";

/** A value that was clicked. It filters each view of the stream that has a dimension of that name. */
export interface Picked {
  readonly dimension: Dimension;
  readonly value: Cell;
}

const parameterOf = ({ stream }: View, { name }: Dimension): string => `pick.${stream}.${name}`;

/** Those that apply to the view. A value is JSON, which tells null and the empty string from no value. */
export function picksIn(address: URLSearchParams, view: View): Picked[] {
  return view.dimensions.flatMap((dimension) => {
    const value = dimension.name === view.time ? undefined : parsed(address.get(parameterOf(view, dimension)));
    return suits(value, dimension) ? [{ dimension, value }] : [];
  });
}

/** Each once, with a view that it applies to. */
export function picksAcross(address: URLSearchParams, views: readonly View[]): (Picked & { readonly view: View })[] {
  const all = views.flatMap((view) => picksIn(address, view).map((pick) => ({ ...pick, view })));
  return [...new Map(all.map((pick) => [parameterOf(pick.view, pick.dimension), pick])).values()];
}

/** The changes to the address that make these picks. */
export function picking(view: View, picks: readonly Picked[]): Record<string, string> {
  return Object.fromEntries(picks.map(({ dimension, value }) => [parameterOf(view, dimension), JSON.stringify(value)]));
}

export function unpick(view: View, dimension: Dimension): void {
  changeAddress({ [parameterOf(view, dimension)]: "" });
}

function parsed(json: string | null): unknown {
  try {
    return JSON.parse(json ?? "");
  } catch {
    return undefined;
  }
}

function suits(value: unknown, { type, list }: Dimension): value is Cell {
  if (value === null) return !list;
  if (type === "INTEGER") return Number.isSafeInteger(value);
  if (type === "NUMBER") return Number.isFinite(value);
  if (type === "BOOLEAN") return typeof value === "boolean";
  return typeof value === "string" && (type === "STRING" || !Number.isNaN(Date.parse(value)));
}
