import type { Dimension, Measure, QuestionParts, Row, View } from "../../model/definitions/model.js";
import { requiredOf, type RowFilter } from "../../model/rows/row-filter.js";
import { UTC } from "../../model/time/calendar.js";
import { pointsOf } from "../../model/values/condition.js";
import type { Value } from "../../model/values/value.js";
import { badInput } from "../../runtime/errors.js";
import { comparedBy } from "./comparisons.js";
import { Rebucketing } from "./rebucket.js";

interface Grouping extends Pick<QuestionParts, "groupBy" | "grain" | "zone" | "weekStart"> {
  /**
   * For a total of the rows themselves, in which an event does count once for each element of a list. Only its counts
   * and sums may be read: the distinct values of all rows together could be far too many to keep.
   */
  readonly forShares?: boolean;
}

/**
 * A view with fewer dimensions or coarser times, made from the rows of a stored one. Measures are monoids, so rolling
 * up the layers and merging them gives the same as merging them and rolling up.
 */
export class RollUp {
  /** What the rolled-up rows are rows of. Its name is the same for equal roll-ups, and for no others. */
  readonly view: View;
  /** Whether the rows come out just as they went in. `view` is then the stored view itself. */
  readonly isIdentity: boolean;
  /** The dimensions of the stored view that stay, in its order. */
  readonly kept: readonly Dimension[];
  /** The one element of each list dimension that is dropped, by name. */
  readonly pinned: Readonly<Record<string, Value>>;
  /** Undefined unless the time dimension stays, and has a grain or is given one. */
  readonly rebucketing: Rebucketing | undefined;
  /** Undefined unless the times that stay are moved: the start of the bucket that a stored one goes into. */
  readonly bucketOf: ((time: number) => number) | undefined;
  readonly #source: View;
  /** The measures whose states are left behind. */
  readonly #unread: readonly Measure[];

  /** `where` is the filter that rows will have passed before they are rolled up. */
  constructor(source: View, grouping: Grouping, where: RowFilter) {
    const { groupBy = source.dimensions, grain: asked, zone = UTC, weekStart, forShares } = grouping;
    const { time, dimensions } = source;
    const keepsTime = time !== undefined && groupBy.includes(time);
    if (asked && !keepsTime) {
      throw badInput(`\`grain\` regroups \`${time?.name}\`, which \`groupBy\` drops. Keep it, or leave \`grain\` out.`);
    }
    const grain = asked ?? time?.grain;
    const lists = forShares ? [] : dimensions.filter((each) => each.field.list && !groupBy.includes(each));
    this.#source = source;
    this.#unread = forShares ? source.measures.filter((each) => !comparedBy("_share", source).includes(each)) : [];
    this.kept = dimensions.filter((each) => groupBy.includes(each));
    this.pinned = Object.fromEntries(lists.map((list) => [list.name, pinOf(list, where)]));
    this.rebucketing = keepsTime && grain ? new Rebucketing(time, grain, zone, weekStart) : undefined;

    const calendar = this.rebucketing?.calendar;
    const sameTimes = !calendar || (calendar.grain === time?.grain && calendar.isPlain);
    this.bucketOf = sameTimes ? undefined : this.rebucketing?.startOf.bind(this.rebucketing);
    this.isIdentity = sameTimes && this.kept.length === dimensions.length;
    this.view = this.isIdentity ? source : this.#describe();
  }

  /** A stored row under its new key. */
  project(row: Row): Row {
    const { time, dimensions } = this.#source;
    const key = this.kept.map((dimension) => {
      const value = row[dimension.index] as Value | null;
      return dimension === time && this.rebucketing && value !== null ? this.rebucketing.startOf(Number(value)) : value;
    });
    // A spread would leave room for more cells, which doubles the memory of a row.
    const projected = (key as Row).concat(row.slice(dimensions.length));
    for (const { index, monoid } of this.#unread) projected[index - dimensions.length + key.length] = monoid.empty;
    return projected;
  }

  #describe(): View {
    const source = this.#source;
    const calendar = this.rebucketing?.calendar;
    const dimensions = this.kept.map((each, index) => ({
      ...each,
      index,
      grain: each === source.time ? calendar?.grain : each.grain,
    }));
    const measures = source.measures.map((each, place) => ({ ...each, index: dimensions.length + place }));
    const parts = [...dimensions.map(({ name }) => name), ...(calendar ? [calendar.name] : [])];
    if (this.#unread.length > 0) parts.push("_share");
    return {
      ...source,
      name: `${source.name}(${parts.join(",")})`,
      dimensions,
      measures,
      columns: [...dimensions, ...measures],
      time: dimensions.find(({ name }) => name === source.time?.name),
    };
  }
}

/** An event is in one row for each element of a list, so adding such rows up would count it several times. */
function pinOf(list: Dimension, where: RowFilter): Value {
  const pin = requiredOf(list, where)
    .map(pointsOf)
    .find((points) => points?.length === 1)?.[0];
  if (pin !== undefined) return pin;
  throw badInput(
    `\`groupBy\` drops \`${list.name}\`, which comes from a list, so an event would count once for each element. ` +
      `Keep it, pin it with \`where: { ${list.name}: { eq: … } }\`, or use a view without it.`,
  );
}
