import { namesOf, titleOf } from "../format.js";
import { timeOf, type Dimension, type View } from "../service/catalog.js";

/** What a chart has a bar or a line for, and whether it runs over time. */
export interface Grouping {
  /** Never the view's time. */
  readonly by: readonly Dimension[];
  readonly overTime: boolean;
}

/** With more dimensions than this, there are too many pairs to list. The address takes any. */
const MOST_FOR_PAIRS = 4;

export const withoutTime = (view: View): Dimension[] => view.dimensions.filter(({ name }) => name !== view.time);

/** As the address has it: the dimensions' names, with commas between. */
export function nameOf(view: View, { by, overTime }: Grouping): string {
  return [...by.map(({ name }) => name), ...(overTime ? [view.time] : [])].join();
}

export function groupingNamed(view: View, text: string | null): Grouping | undefined {
  const names = text?.split(",") ?? [];
  const by = withoutTime(view).filter(({ name }) => names.includes(name));
  const overTime = view.time !== null && names.includes(view.time);
  return by.length > 0 || overTime ? { by, overTime } : undefined;
}

/** By all that is not picked, so that a click on a bar leads to what lies within it. */
export function defaultGrouping(view: View, picked: readonly Dimension[]): Grouping {
  const by = withoutTime(view).filter((dimension) => !picked.includes(dimension));
  if (by.length > 0) return { by, overTime: false };
  return timeOf(view) ? { by: [], overTime: true } : { by: withoutTime(view), overTime: false };
}

/** What the menu offers, which includes the present one. */
export function groupingsFor(view: View, present: Grouping): { name: string; label: string }[] {
  const all = withoutTime(view);
  const pairs = all.flatMap((first, index) => all.slice(index + 1).map((second) => [first, second]));
  const sets = [...all.map((one) => [one]), ...(all.length <= MOST_FOR_PAIRS ? pairs : []), all];
  const groupings = [
    ...sets.filter((by) => by.length > 0).map((by) => ({ by, overTime: false })),
    ...(timeOf(view) ? [[], ...all.map((one) => [one]), all] : []).map((by) => ({ by, overTime: true })),
    present,
  ];
  const labels = new Map(groupings.map((grouping) => [nameOf(view, grouping), labelOf(grouping)]));
  return [...labels].map(([name, label]) => ({ name, label }));
}

function labelOf({ by, overTime }: Grouping): string {
  return overTime ? titleOf(`${namesOf(by)} over time`.trim()) : `By ${namesOf(by)}`;
}
