import type { DimensionConfig, MeasureConfig, ViewConfig } from "../../config/config.js";
import type { Grain } from "../../model/time/grain.js";
import { parseTime } from "../../model/time/parse-time.js";
import { isObject } from "../../model/values/path.js";
import type { CellOptions } from "../cells/cell-reader.js";
import { attributesOf } from "./attributes.js";
import { chooseId } from "./choose-id.js";
import { inferTypes, type TypedAttribute } from "./infer-types.js";
import { capitalised, Names, wordsOf } from "./names.js";
import { envelopeKey, type Sample } from "./sample.js";
import { Code } from "./source-text.js";

const MAX_AMOUNTS = 3;
const MAX_RANKINGS = 4;

/** Longer text is prose, which nobody groups by. */
const MAX_LABEL_LENGTH = 60;

const DAY = 86_400_000;

/** Numbers whose sum and mean say nothing. */
const COORDINATES = /^(?:lat|latitude|lon|lng|longitude|index)$/;

export interface Draft {
  readonly imports: readonly string[];
  /** The stream's config, with `Code` for its functions. */
  readonly stream: unknown;
  /** What was decided, for the user to check. */
  readonly summary: string;
  /** A first query to try. */
  readonly query: string;
}

type DraftField = TypedAttribute & { readonly name: string };

export function draftStream(stream: string, sample: Sample, options: CellOptions): Draft {
  const envelope = envelopeKey(sample);
  const events = envelope === undefined ? sample.records : [sample.records[0]?.[envelope]].flat().filter(isObject);
  const attributes = attributesOf(events);
  const id = chooseId(attributes, events, stream);
  const names = new Names();
  const others = attributes.filter((attribute) => attribute !== id);
  const fields = inferTypes(others, sample, options).map((each) => ({
    ...each,
    name: names.claim(each.path, "field"),
  }));
  const views = draftViews(stream, fields);
  const [totals, ranking] = Object.entries(views);
  const [shown, { dimensions, measures } = { measures: {} }] = ranking ?? totals ?? [];
  return {
    imports: [],
    stream: {
      id: id?.from,
      unpack:
        envelope === undefined ? undefined : new Code(`(record) => record[${JSON.stringify(envelope)}] ?? [record]`),
      fields: Object.fromEntries(
        fields.map(({ name, type, list, from }) => [
          name,
          { type, list: list || undefined, from: from === name ? undefined : from },
        ]),
      ),
      views,
    },
    summary: id ? `Its id is ${id.path}.` : "It has no id, so an import tells records apart by their content.",
    query: `{ ${shown} { nodes { ${Object.keys({ ...dimensions, ...measures }).join(" ")} } } }`,
  };
}

/** Totals, a ranking for each field whose values repeat most, and a series over time. */
function draftViews(stream: string, fields: readonly DraftField[]): Record<string, ViewConfig> {
  const amounts = fields.filter(isAmount).slice(0, MAX_AMOUNTS);
  const view = (dimensions?: Record<string, string | DimensionConfig>): ViewConfig => {
    const names = new Names();
    for (const name of Object.keys(dimensions ?? {})) names.claim(name, "");
    const measures: Record<string, MeasureConfig> = { [names.claim("count", "")]: { op: "count" } };
    for (const { name: field } of amounts) {
      for (const op of ["sum", "avg"] as const) measures[names.claim(`${op} ${field}`, "")] = { op, field };
    }
    return { dimensions, measures };
  };

  const views = { [`${stream}Totals`]: view() };
  for (const { name } of categoriesIn(fields)) views[`${stream}By${capitalised(name)}`] = view({ [name]: name });
  const time = fields.find(({ type, list }) => type === "time" && !list);
  if (time) {
    const grain = grainFor(time);
    views[`${stream}Per${capitalised(grain)}`] = view({ [grain]: { field: time.name, grain } });
  }
  return views;
}

function isAmount({ type, list, path }: DraftField): boolean {
  return (type === "integer" || type === "number") && !list && !COORDINATES.test(wordsOf(path).at(-1) ?? "");
}

function categoriesIn(fields: readonly DraftField[]): DraftField[] {
  const repeating = fields.filter(({ type, elements }) => {
    if (elements.length === 0 || (type !== "string" && type !== "boolean")) return false;
    const distinct = new Set(elements);
    const repeats = distinct.size <= Math.max(20, elements.length / 2);
    return repeats && [...distinct].every((value) => String(value).length <= MAX_LABEL_LENGTH);
  });
  const isConstant = ({ elements }: DraftField): number => Number(elements.every((value) => value === elements[0]));
  return repeating.sort((a, b) => isConstant(a) - isConstant(b)).slice(0, MAX_RANKINGS);
}

function grainFor({ elements }: DraftField): Grain {
  const times = elements.map((element) => parseTime(element)).sort((a, b) => a - b);
  const span = (times.at(-1) ?? 0) - (times[0] ?? 0);
  return span > 7 * DAY || times.every((time) => time % DAY === 0) ? "day" : "hour";
}
