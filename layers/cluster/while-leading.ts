import type { Clock } from "../../runtime/clock.js";
import { Loops, type Loop } from "../../runtime/loops.js";
import { sleep } from "../../runtime/notifier.js";
import type { Duties } from "./duties.js";

const CHECK_EVERY_MS = 500;

/** Keeps work that one node should do running on the batch leader, until the signal aborts. */
export async function whileLeading(duties: Duties, clock: Clock, work: Loop, signal: AbortSignal): Promise<void> {
  const loops = new Loops();
  for (; !signal.aborted; await sleep(clock, CHECK_EVERY_MS, signal)) {
    if (duties.leadsBatch) loops.keep(new Map([["work", work]]));
    else await loops.stop();
  }
  await loops.stop();
}
