/** What the charts over time share: their axes and their caption. */
import { CartesianGrid, ReferenceLine, XAxis, YAxis } from "recharts";
import { formatCompact, formatNumber, formatSpan, formatTick } from "../format.js";
import type { Row } from "../questions/follow-rows.js";
import { LARGEST_PAGE, type Question } from "../questions/question.js";
import type { Measure } from "../service/catalog.js";

export const MARGIN = { top: 8, right: 24, bottom: 0, left: 0 };
export const AXIS = { axisLine: false, tickLine: false, tick: { fill: "var(--muted)", fontSize: 12 } };

const MOST_DOTS = 32;

/** A point between two gaps has no line, and so needs a dot. Dots are drawn apart from their line, and get its class. */
export function dotsFor(className: string, points: number, hasGaps: boolean) {
  return (hasGaps || points <= MOST_DOTS) && { r: 2.5, className };
}

export function timeIn({ view }: Question, { node }: Row): number | undefined {
  const time = view.time && node[view.time];
  return typeof time === "string" ? Date.parse(time) : undefined;
}

export function ValueAxis({ measure }: { measure: Measure }) {
  return (
    <>
      <CartesianGrid vertical={false} />
      <YAxis
        {...AXIS}
        width={48}
        tickFormatter={formatCompact}
        niceTicks="snap125"
        tickCount={6}
        allowDecimals={measure.type !== "INTEGER"}
      />
      <ReferenceLine y={0} />
    </>
  );
}

export function TimeAxis({ question: { grain = "SECOND", zone } }: { question: Question }) {
  const format = (time: number) => formatTick(time, grain, zone);
  return <XAxis {...AXIS} dataKey="time" tickFormatter={format} minTickGap={36} height={24} />;
}

/** The rows are newest first. */
export function TimeCaption({ question, rows }: { question: Question; rows: readonly Row[] }) {
  const { grain = "SECOND", zone } = question;
  const times = rows.flatMap((row) => timeIn(question, row) ?? []);
  const span = times.length > 0 && formatSpan(Math.min(...times), Math.max(...times), grain, zone);
  return (
    <figcaption>
      {span && `${span}, ${zone}, by the ${grain.toLowerCase()}. `}
      {rows.length >= LARGEST_PAGE && `Only the newest ${formatNumber(LARGEST_PAGE)} are drawn. `}
      {rows.length > times.length && "Events without a time are only in the table."}
    </figcaption>
  );
}
