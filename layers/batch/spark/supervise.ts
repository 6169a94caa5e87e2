import { parseDuration } from "../../../model/time/duration.js";
import { sleep } from "../../../runtime/notifier.js";
import type { Job } from "../engine.js";
import { readReport, type Report } from "./plan.js";
import { submit, type Spark } from "./submit.js";
import { Transcript } from "./transcript.js";

const POLL_MS = 500;

/** Sees a job through. Resolves with the runner's last report, or throws an error that names the cause. */
export async function supervise(spark: Spark, job: Job): Promise<Report> {
  const { conf, stallTimeout = "PT30M" } = spark.config;
  const transcript = new Transcript(conf);
  const over = new AbortController();
  const watched = { ...job, signal: AbortSignal.any([job.signal, over.signal]) };
  const watching = untilStalled(spark, watched, parseDuration(stallTimeout)).finally(() => over.abort());
  const status = await submit(spark, watched, transcript.add).finally(() => over.abort());
  const stalledWhile = await watching;
  job.signal.throwIfAborted();

  if (stalledWhile) {
    const warning = transcript.lastWarning ? ` Its last warning: ${transcript.lastWarning}.` : "";
    throw new Error(
      `Spark made no progress for ${stallTimeout} and was ended, while ${stalledWhile}.${warning} Check that the cluster has room, or raise spark.stallTimeout`,
    );
  }
  const report = await readReport(job);
  if (report?.error !== undefined) {
    const own = new Transcript(conf);
    report.error.split("\n").forEach(own.add);
    throw new Error(`The Spark job failed: ${own.errors}${ageWarning(report)}`);
  }
  if (status !== 0) throw new Error(`spark-submit ended with ${status}: ${transcript.errors}`);
  if (report) return report;
  throw new Error(
    `Spark left no report in ${job.archive.files.urlOf("")}. See the driver's log, and check that the cluster reaches the archive`,
  );
}

/** An older Spark lacks `startswith`, among others. It is not refused, since some views do without them. */
function ageWarning({ version = "" }: Report): string {
  return /^(?:[12]\.|3\.[012]\.)/.test(version) ? `. This is Spark ${version}, and Brackish needs 3.3 or later` : "";
}

/** Passes on the job's progress until its signal aborts. If it stalls first, resolves with what it was doing. */
async function untilStalled({ clock }: Spark, job: Job, patience: number): Promise<string | undefined> {
  const views = job.inputs.flatMap((input) => input.views).length;
  let [seen, movedAt, doing] = ["", clock.monotonic(), "waiting for Spark to start"];
  while (!job.signal.aborted) {
    if (clock.monotonic() - movedAt >= patience) return doing;
    job.onProgress?.(doing);
    await sleep(clock, POLL_MS, job.signal);
    // A file store that is out of reach for a moment is no reason to give up hours of work.
    const report = await readReport(job).catch(() => undefined);
    if (!report || JSON.stringify(report) === seen) continue;
    [seen, movedAt, doing] = [JSON.stringify(report), clock.monotonic(), describe(report, views)];
  }
  return undefined;
}

function describe({ records, stages }: Report, views: number): string {
  const total = (count: "done" | "tasks"): number => stages.reduce((sum, stage) => sum + stage[count], 0);
  const running = stages.length > 0 ? `, and ${total("done")} of ${total("tasks")} tasks of the running stages` : "";
  return `computing on Spark: ${Object.keys(records).length} of ${views} views done${running}`;
}
