import { Line, LineChart, Tooltip } from "recharts";
import { formatMeasure, formatTime, namesOf, titleOf } from "../format.js";
import type { Row } from "../questions/follow-rows.js";
import { identityOf } from "../questions/operations.js";
import type { Question } from "../questions/question.js";
import { amountOf, labelOf } from "./points.js";
import { dotsFor, MARGIN, TimeAxis, TimeCaption, timeIn, ValueAxis } from "./time-frame.js";

interface Bucket {
  readonly time: number;
  /** One for each line. */
  readonly amounts: (number | null)[];
}

/** A line for each of the top keys. */
export function Lines({ question, rows }: { question: Question; rows: readonly Row[] }) {
  const { measure, keys, leaders = [] } = question;
  const buckets = bucketsOf(question, rows);
  const hasGaps = buckets.some(({ amounts }) => amounts.includes(null));
  return (
    <figure className="line-chart">
      <LineChart
        responsive
        data={buckets}
        margin={MARGIN}
        aria-label={`${titleOf(measure.name)} by ${namesOf(keys)} over time`}
      >
        <TimeAxis question={question} />
        <ValueAxis measure={measure} />
        <Tooltip
          isAnimationActive={false}
          content={({ payload }) => (
            <BucketTip question={question} bucket={payload[0]?.payload as Bucket | undefined} />
          )}
        />
        {leaders.map((_, line) => (
          <Line
            key={line}
            className={`line-${line}`}
            dataKey={({ amounts }: Bucket) => amounts[line]}
            dot={dotsFor(`line-${line}`, buckets.length, hasGaps)}
            activeDot={false}
            isAnimationActive={false}
          />
        ))}
      </LineChart>
      <TimeCaption question={question} rows={rows} />
    </figure>
  );
}

export function LineSwatch({ question: { keys, leaders }, line }: { question: Question; line: number }) {
  return <bdi className={`swatch line-${line}`}>{labelOf(leaders?.[line] ?? {}, keys)}</bdi>;
}

function BucketTip({ question, bucket }: { question: Question; bucket: Bucket | undefined }) {
  const { measure, grain = "SECOND", zone } = question;
  if (!bucket) return null;
  return (
    <div className="tip" role="status">
      {formatTime(bucket.time, grain, zone)}
      <dl className="parts">
        {bucket.amounts.flatMap((amount, line) => [
          <dt key={`name ${line}`}>
            <LineSwatch question={question} line={line} />
          </dt>,
          <dd key={line}>{formatMeasure(amount, measure)}</dd>,
        ])}
      </dl>
    </div>
  );
}

function bucketsOf(question: Question, rows: readonly Row[]): Bucket[] {
  const { keys, measure, leaders = [] } = question;
  const lines = leaders.map((leader) => identityOf(leader, keys));
  const buckets = new Map<number, Bucket>();
  for (const row of rows.toReversed()) {
    const time = timeIn(question, row);
    if (time === undefined) continue;
    const bucket = buckets.get(time) ?? { time, amounts: lines.map(() => null) };
    bucket.amounts[lines.indexOf(identityOf(row.node, keys))] = amountOf(row.node, measure);
    buckets.set(time, bucket);
  }
  return [...buckets.values()];
}
