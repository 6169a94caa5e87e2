import type { LayerContext } from "../layers/context/context.js";
import { earliest } from "../layers/records/expiry.js";
import type { Snapshot } from "../layers/serving/snapshot.js";

/**
 * Names each stream that a refresh may have come too late for, in the log and until the next refresh in the status.
 * `before` is the snapshot from when it began.
 */
export function warnOfLateRefresh(
  { model, clock, log, problems }: LayerContext,
  before: Snapshot,
  full: boolean,
): void {
  for (const { name, attach } of model.streams) {
    const subject = `The expired documents of ${name}`;
    problems.delete(subject);
    const deadline = earliest(before.lanes.filter(({ stream }) => stream === name).map((lane) => lane.deadline));
    // The feed of all versions still has a document that has expired. A full refresh does not rely on that.
    if (!deadline || deadline.expiresAt > clock.now() || (attach?.deletes === "feed" && !full)) continue;
    const problem =
      `Documents of ${name} expired from ${new Date(deadline.expiresAt).toISOString()} on, before a refresh was done with them, so the views may have lost them. ` +
      'Give them a longer time to live, keep a batch worker running, or set attach.deletes to "feed".';
    problems.set(subject, problem);
    log.warn(problem);
  }
}
