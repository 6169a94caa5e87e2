import { GraphQLBoolean, GraphQLString } from "graphql";
import type { View } from "../model/definitions/model.js";
import { enumType, type FieldSpecs } from "./declare.js";
import { enumValueOf, viewNames } from "./names.js";

export const Grain = enumType("Grain", "A length of time to group by.", {
  SECOND: ["second", "Seconds."],
  MINUTE: ["minute", "Minutes."],
  HOUR: ["hour", "Hours. One that the clocks repeat is two buckets."],
  DAY: ["day", "Calendar days, which have 23 or 25 hours when the clocks change."],
  WEEK: ["week", "ISO weeks, which start on Monday."],
  MONTH: ["month", "Calendar months."],
  YEAR: ["year", "Calendar years."],
});

/** The arguments that roll a view up, as far as its dimensions allow. It declares a type, so call it once per view. */
export function groupingArgs(view: View): FieldSpecs {
  const { dimensions, time } = view;
  if (dimensions.length === 0) return {};
  const dimension = enumType(
    viewNames(view).types.dimension,
    `A dimension of \`${view.name}\`.`,
    Object.fromEntries(dimensions.map((each) => [enumValueOf(each), [each.name, `Groups by \`${each.name}\`.`]])),
  );
  return {
    groupBy: {
      type: [dimension],
      nullable: true,
      description:
        "The dimensions to keep; by default all. The others are rolled up, and read as null. " +
        "One that comes from a list can be dropped only if `where` pins it to one element.",
    },
    ...(time && {
      grain: { type: Grain, nullable: true, description: `Regroups \`${time.name}\` into coarser buckets.` },
      timeZone: {
        type: GraphQLString,
        nullable: true,
        description: `The IANA zone, such as "Europe/Prague", by whose clocks \`${time.name}\` is grouped. By default UTC.`,
      },
    }),
  };
}

/** The arguments under which rows come and go with the clock. */
export function windowArgs({ time }: View): FieldSpecs {
  if (!time) return {};
  return {
    last: {
      type: GraphQLString,
      nullable: true,
      description: `An ISO 8601 duration, such as "PT6H". Keeps the stored buckets of \`${time.name}\` that overlap that span up to now.`,
    },
    fill: {
      type: GraphQLBoolean,
      nullable: true,
      defaultValue: false,
      description: `Adds a row for each bucket of \`${time.name}\` that has no events. Its counts are 0, and its other measures null.`,
    },
  };
}
