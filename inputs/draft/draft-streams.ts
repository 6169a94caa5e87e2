import type { ViewConfig } from "../../config/config.js";
import { show } from "../../runtime/errors.js";
import type { CellOptions } from "../cells/cell-reader.js";
import { concerning } from "../files/bytes.js";
import { valueCode } from "./attributes.js";
import { documentTypesIn } from "./document-types.js";
import { draftViews, labelsIn, type Lookup } from "./draft-views.js";
import type { Contents, Draft, Plan, Source } from "./draft.js";
import { contentsOf, DELETED } from "./envelope.js";
import { FieldNames, GONE_FIELD, TYPE_FIELD } from "./field-names.js";
import { Names } from "./names.js";
import { type PlanOptions, planStream } from "./plan-stream.js";
import { namesIdOf, referencesOf } from "./references.js";
import { Expression } from "./source-text.js";

/** A stream for each source, or for each type of document in it, with lookups where one holds another's ids. */
export function draftStreams<Given extends Source>(
  sources: readonly Given[],
  options: CellOptions,
  streamNames = new Names(),
): { source: Given; draft: Draft }[] {
  const planned = sources.flatMap((source) => {
    const isReferred = sources.some(
      (other) =>
        other !== source && Object.keys(other.sample.records[0] ?? {}).some((key) => namesIdOf(key, source.name)),
    );
    try {
      return plansFor(source, { ...options, isReferred }, streamNames).map((plan) => ({ source, plan }));
    } catch (error) {
      throw concerning(source.label, error);
    }
  });
  const plans = planned.map(({ plan }) => plan);
  const fields = new Map(plans.map((plan) => [plan, new FieldNames(plan)]));
  const namesIn = (plan: Plan): FieldNames => fields.get(plan) ?? new FieldNames(plan);
  // A view may use a field of another stream, so all views come before any list of fields.
  const viewed = planned.map(({ source, plan }) => {
    const lookups = referencesOf(plan, plans).map(({ by, target }): Lookup => {
      const name = namesIn(plan).claimFor(by, target.stream);
      const labels = labelsIn(target.events.candidates).map((label) => namesIn(target).use(label));
      return { name, stream: target.stream, by, labels };
    });
    return { source, plan, lookups, views: draftViews(plan, lookups, (field) => namesIn(plan).use(field)) };
  });
  return viewed.map(({ source, plan, lookups, views }) => ({
    source,
    draft: draftOf(plan, namesIn(plan), lookups, views),
  }));
}

function plansFor(source: Source, options: PlanOptions, streamNames: Names): Plan[] {
  const { name, sample, attach } = source;
  const doubts: string[] = [];
  const contents = attach ? { events: sample.records } : contentsOf(sample, (message) => doubts.push(message));
  const types =
    sample.form === "json" && !contents.updates && !source.isNamed
      ? documentTypesIn(contents.events, attach !== undefined)
      : [];
  const typed = types.map((type) =>
    planStream(new Names().claim(type.value, "events"), source, { ...contents, events: type.events, type }, options),
  );
  // The kinds of event in a log differ too, and belong in one stream. In a file, only a reference shows them to be records.
  const isSplit = typed.some((plan) => attach ?? referencesOf(plan, typed).length > 0);
  const plans = isSplit ? typed : [planStream(name, source, contents, options)];
  const untyped = contents.events.length - types.reduce((sum, { events }) => sum + events.length, 0);
  if (isSplit)
    doubts.push(
      `documents with any other ${show(types[0]?.attribute.path)} are in no stream, and the sample has ${untyped || "none"}`,
    );
  for (const doubt of doubts) plans[0]?.doubts.add(doubt);
  return plans.map((plan) => ({ ...plan, stream: source.isNamed ? name : streamNames.claim(plan.stream, "events") }));
}

function draftOf(plan: Plan, names: FieldNames, lookups: readonly Lookup[], views: Record<string, ViewConfig>): Draft {
  const { stream, source, contents, id, time, events } = plan;
  const { attach } = source;
  const { type } = contents;
  const isChanging = contents.updates !== undefined && id !== undefined;
  const lookupConfigs = lookups.map(
    ({ name, stream: target, by }) => [name, { stream: target, by: names.use(by) }] as const,
  );
  const fields = {
    ...(attach && type && { [TYPE_FIELD]: { type: "string", from: type.attribute.from } }),
    ...(isChanging && { [GONE_FIELD]: { type: "boolean", from: DELETED } }),
    ...names.fields((message) => plan.doubts.add(message)),
  };
  const origin = attach
    ? { attach: { ...attach, where: type && { [TYPE_FIELD]: { eq: type.value } } } }
    : {
        id: id?.from,
        unpack: unpackOf(contents),
        mutable: isChanging ? { deletedWhen: { [GONE_FIELD]: { eq: true } } } : undefined,
      };

  const markers = [...new Set(events.candidates.flatMap(({ missing = [] }) => missing))].map((marker) => show(marker));
  const summary = [
    id ? `Its id is ${show(id.path)}.` : "It has no id, so an import tells records apart by their content.",
    isChanging && "A record counts in its latest version.",
    time ? `Its time is ${show(time.path)}.` : "It has no time.",
    markers.length > 0 && `It reads ${markers.join(", ")} as no value.`,
    ...lookups.map(({ stream: target, by }) => `It looks ${show(by.path)} up in ${target}.`),
  ];
  return {
    name: stream,
    events: contents.events.length,
    imports: [],
    stream: { ...origin, fields, lookups: lookups.length > 0 ? Object.fromEntries(lookupConfigs) : undefined, views },
    summary: summary.filter(Boolean).join(" "),
    leftOut: plan.leftOut,
    doubts: [...plan.doubts],
    query: firstQuery(views),
    lookups: lookups.length,
  };
}

function unpackOf({ unpack, type }: Contents): Expression | undefined {
  if (!type) return unpack === undefined ? undefined : new Expression(`(record) => ${unpack}`);
  const { keys = [], written } = type.attribute;
  const test = `${valueCode("event", keys, written)} === ${JSON.stringify(type.value)}`;
  return new Expression(`(record) => ${unpack ? `(${unpack})` : "[record]"}.filter((event) => ${test})`);
}

/** The first view after the totals, which is the likeliest to be of interest. */
function firstQuery(views: Record<string, ViewConfig>): string {
  const [totals, next] = Object.entries(views);
  const [name, view] = next ?? totals ?? [];
  return `{ ${name} { nodes { ${Object.keys({ ...view?.dimensions, ...view?.measures }).join(" ")} } } }`;
}
