// The naive answer to every question, straight from a config and a list of events. It imports nothing of the product.
// It expects each field under its own name in the event, with times in ISO 8601.

import { compare, meets } from "./oracle-filters.js";
import { measuresOf } from "./oracle-measures.js";
import { bucketAround, milliseconds } from "./oracle-time.js";
import { countedBy, dimensionsOf, keysOf } from "./oracle-views.js";

const iso = (time) => new Date(time).toISOString();
const only = (record, names) => Object.fromEntries(Object.entries(record).filter(([name]) => names.includes(name)));

/** Whether a stored time's bucket overlaps the retention, and the span of `last`. */
function isInWindow(stored, time, { retention }, { last, now }) {
  if (!retention && !last) return true;
  if (stored === null) return false;
  const span = bucketAround(Date.parse(stored), time.grain ?? "second");
  const reaches = (duration) => !duration || span.last >= now - milliseconds(duration);
  return reaches(retention) && reaches(last) && (!last || span.first <= now);
}

/** The buckets that a filled answer has: between the query's bounds, or on a side without one as far as there are rows. */
function bucketsToFill(time, view, query, present) {
  const { gt, gte, lt, lte } = query.where?.[time.name] ?? {};
  const grain = query.grain?.toLowerCase() ?? time.grain;
  const given = (...bounds) => bounds.filter(Boolean).map(Date.parse);
  const rows = given(...present);
  const reach = query.last ? [query.now - milliseconds(query.last), query.now] : [];
  const candidates = [...rows, ...given(gt, gte, lt, lte), ...reach];
  const [hasStart, hasEnd] = [gt ?? gte ?? query.last, lt ?? lte ?? query.last];
  const passes = (stored) =>
    meets({ time: iso(stored) }, { time: query.where?.[time.name] ?? {} }) &&
    isInWindow(iso(stored), time, view, query);

  const buckets = [];
  const [earliest, latest] = query.last ? reach : [Math.min(...candidates), Math.max(...candidates)];
  for (let next = earliest; next <= latest + 999;) {
    const { first, last } = bucketAround(next, grain, query.timeZone);
    next = last + 1;
    // If any stored bucket in here passes, then one does that is at an end or next to a bound.
    const edges = [first, last, ...candidates, query.now - milliseconds(view.retention ?? "")].filter(Number.isFinite);
    const stored = edges.flatMap((edge) => {
      const span = time.grain ? bucketAround(edge, time.grain) : { first: edge, last: edge };
      return [span.first, span.last + 1];
    });
    if (!stored.some((each) => each >= first && each <= last && passes(each))) continue;
    if ((hasStart || rows.some((row) => row <= first)) && (hasEnd || rows.some((row) => row >= first)))
      buckets.push(iso(first));
  }
  return buckets;
}

/**
 * Every row of the view that the query asks for, in its order, as GraphQL would give it. The query has GraphQL's
 * arguments, except that `groupBy` has the dimensions' own names. With `last` or a retention it also needs `now`.
 */
export function answer(stream, viewName, events, query = {}) {
  const view = stream.views[viewName];
  const dimensions = dimensionsOf(stream, view);
  const names = dimensions.map(({ name }) => name);
  const { where = {}, orderBy = [], groupBy = names, timeZone } = query;
  const time = dimensions.find(({ type, list }) => type === "time" && !list);
  const grain = query.grain?.toLowerCase() ?? (timeZone && time?.grain);
  const pinOf = (name) => where[name]?.eq ?? (new Set(where[name]?.in).size === 1 ? where[name].in[0] : undefined);
  const shown = (key) =>
    JSON.stringify(
      dimensions.map(({ name, list }) => {
        if (!groupBy.includes(name)) return list ? pinOf(name) : null;
        if (name !== time?.name || !grain || key[name] === null) return key[name];
        return iso(bucketAround(Date.parse(key[name]), grain, timeZone).first);
      }),
    );

  const [onDimensions, onMeasures] = [only(where, names), only(where, Object.keys(view.measures))];
  const groups = new Map(groupBy.length === 0 ? [[shown({}), new Set()]] : []);
  for (const event of countedBy(stream, view, events)) {
    for (const key of keysOf(event, dimensions)) {
      if (!meets(key, onDimensions) || !isInWindow(key[time?.name], time, view, query)) continue;
      const group = shown(key);
      groups.set(group, (groups.get(group) ?? new Set()).add(event));
    }
  }

  const keyOf = (text) => Object.fromEntries(JSON.parse(text).map((value, index) => [names[index], value]));
  if (query.fill) {
    const series = [...groups.keys()].map(keyOf);
    const buckets = bucketsToFill(
      time,
      view,
      query,
      series.map((key) => key[time.name]),
    );
    const others = groupBy.filter((name) => name !== time.name);
    const pins = Object.fromEntries(others.map((name) => [name, pinOf(name)]));
    if (!Object.values(pins).includes(undefined) && meets(pins, only(where, others))) series.push(pins);
    for (const key of series.flatMap((each) => buckets.map((start) => shown({ ...each, [time.name]: start })))) {
      if (!groups.has(key)) groups.set(key, new Set());
    }
  }

  const measures = Object.entries(view.measures);
  const rows = [...groups].map(([key, members]) => ({
    ...keyOf(key),
    ...measuresOf(stream, view, [...members]),
  }));
  const terms = [...orderBy.flatMap(Object.entries), [measures[0][0], "DESC"], ...names.map((name) => [name, "ASC"])];
  const byTerms = (a, b) => {
    for (const [name, direction] of terms) {
      if (a[name] === b[name]) continue;
      if (a[name] === null || b[name] === null) return a[name] === null ? 1 : -1;
      return compare(a[name], b[name]) * (direction === "DESC" ? -1 : 1);
    }
    return 0;
  };
  return rows.filter((row) => meets(row, onMeasures)).sort(byTerms);
}
