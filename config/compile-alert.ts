import { Question } from "../layers/query/question.js";
import type { Alert, Column, QuestionParts, View } from "../model/definitions/model.js";
import { isListMeasure } from "../model/rows/rows.js";
import { zoneNamed } from "../model/time/calendar.js";
import { parseDuration, readDuration } from "../model/time/duration.js";
import { parseWrittenTime } from "../model/time/parse-time.js";
import type { Condition } from "../model/values/condition.js";
import { show } from "../runtime/errors.js";
import { compileCondition, compileFilter } from "./compile-where.js";
import { type AlertConditionConfig, type AlertConfig, DAYS } from "./config.js";
import type { Place } from "./place.js";

export function compileAlert(name: string, config: AlertConfig, views: readonly View[], place: Place): Alert {
  const view = oneNamed(views, config.view, "view");
  const read = <In, Out>(key: string, given: In | undefined, parse: (given: In) => Out): Out | undefined =>
    given === undefined ? undefined : place.in(key).attempt(() => parse(given));
  const known = place.problems.length;
  const { during = {}, grain, weekStart, fill, cumulative } = config;
  const question: QuestionParts = {
    where: compileFilter(config.where, place.in("where"), (name, condition) => {
      const column = oneNamed(view.columns, name, "column");
      if (isListMeasure(column)) throw new Error("a list has many values, so no condition can test it");
      return { column, condition: conditionOn(column, condition) };
    }),
    groupBy: read("groupBy", config.groupBy, (names) =>
      names.map((each) => oneNamed(view.dimensions, each, "dimension")),
    ),
    grain,
    zone: read("timeZone", config.timeZone, zoneNamed),
    weekStart: weekStart && DAYS.indexOf(weekStart) + 1,
    last: read("last", config.last, parseDuration),
    during: {
      ...during,
      from: read("during.from", during.from, parseWrittenTime),
      to: read("during.to", during.to, parseWrittenTime),
    },
    fill,
    rolling: read("rolling", config.rolling, readDuration),
    cumulative,
  };
  const ofTime = (["grain", "last", "during", "fill", "rolling", "cumulative"] as const).find((key) => config[key]);
  if (ofTime && !view.time) throw new Error(`${ofTime} needs a time to go by, and ${view.name} has no time dimension`);
  // It refuses what a query would be refused.
  if (place.problems.length === known) new Question(view, question, Date.now());
  return { name, view, question, delay: read("for", config.for, parseDuration) ?? 0, webhook: config.webhook };
}

function conditionOn({ type }: Column, { olderThan, newerThan, ...fixed }: AlertConditionConfig): Condition {
  if (type !== "time" && (olderThan ?? newerThan) !== undefined)
    throw new Error(`olderThan and newerThan are for times, and this column is of type ${type}`);
  return {
    ...compileCondition({ type, epoch: undefined }, fixed),
    ...(olderThan !== undefined && { olderThan: parseDuration(olderThan) }),
    ...(newerThan !== undefined && { newerThan: parseDuration(newerThan) }),
  };
}

function oneNamed<T extends { readonly name: string }>(all: readonly T[], name: string, what: string): T {
  const found = all.find((each) => each.name === name);
  if (found) return found;
  throw new Error(`there is no ${what} ${show(name)}; the ${what}s are: ${all.map((each) => each.name).join(", ")}`);
}
