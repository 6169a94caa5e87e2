import { type Model, type Stream, streamNamed } from "../../model/definitions/model.js";
import { at } from "../../runtime/arrays.js";
import { codeOf, reasonOf } from "../../runtime/errors.js";
import { allEnded } from "../../runtime/notifier.js";
import { readAhead } from "../../runtime/read-ahead.js";
import type { Pages } from "../archive/replay.js";
import { spendingAs } from "../context/context.js";
import type { Generation, Lane, ViewRun } from "../seam/generation.js";
import { LaneShifts } from "../speed/lane-shifts.js";
import type { Mark, Master } from "../store/port.js";
import { pagesUntil } from "../store/read-lane.js";
import type { BatchContext, Executors, Publish } from "./engine.js";
import { publishView } from "./publish.js";

/** A round that reads fewer events than this is the last, since few more can have come meanwhile. */
const NEAR_THE_END = 20_000;

/** A round of reading that is longer than this share of the one before is the last. */
const NEARER = 0.75;

/** Does a refresh's work in this process. Only the grouping is the engine's. */
export function localExecutors(context: BatchContext, signal: AbortSignal): Executors {
  const { model, engine } = context;
  // Sealed lanes wait for the handover, so it must not be throttled as batch work is.
  const shifts = new LaneShifts(spendingAs(context, "speed"));
  return {
    replay: (archiver, old) => archiver.replay(old),
    async readLanes(archiver, starts, head) {
      const lanes = [...starts];
      await archiver.take(readAhead(pagesToTheEnd(archiver.job.store.master, archiver.job.stream, lanes, head)));
      return lanes;
    },
    async writeViews(job, { views, publication, fail }) {
      const stacks = new Map<string, readonly ViewRun[]>();
      const publish: Publish = async (view, partials) => {
        const runs = views.find((each) => each.view.name === view.name)?.runs ?? [];
        const written = await publishView(publication, view, runs, partials).catch((error: unknown) => {
          if (codeOf(error) !== "VIEW_TOO_LARGE") throw error;
          fail(view, reasonOf(error));
          return [];
        });
        stacks.set(view.name, written);
      };
      if (job.inputs.length > 0) await engine.compute(job, publish);
      for (const { view } of views) if (!stacks.has(view.name)) await publish(view, []);
      return stacks;
    },
    catchUp: (built, marks) =>
      allEnded(
        built.lanes.map(({ stream }, lane) =>
          catchUpLane({ model, shifts, signal }, { built, lane, mark: marks.get(stream) }),
        ),
      ),
    close: () => Promise.resolve(),
  };
}

/**
 * Reads the lanes up to the head, and moves their cuts along. What comes meanwhile would be read twice more, by the
 * handover and by the next refresh, so it goes on to each new head for as long as that is far, and getting nearer.
 */
async function* pagesToTheEnd(master: Master, { name }: Stream, lanes: Lane[], head: Mark): Pages {
  for (let mark = head, before = Infinity; ; mark = await master.head(name)) {
    let read = 0;
    for (const [place, lane] of lanes.entries()) {
      for await (const { events, position } of pagesUntil(master, name, lane.cut, mark)) {
        lanes[place] = { ...lane, cut: position };
        read += events.length;
        yield events;
      }
    }
    if (read < NEAR_THE_END || read > NEARER * before) return;
    before = read;
  }
}

/** Returns the `seq` that the lane got to. A stream that the old generation or the config lacks has no mark to reach. */
export async function catchUpLane(
  { model, shifts, signal }: { readonly model: Model; readonly shifts: LaneShifts; readonly signal: AbortSignal },
  { built, lane, mark }: { readonly built: Generation; readonly lane: number; readonly mark?: Mark },
): Promise<number> {
  if (!mark) return 0;
  const { stream } = at(built.lanes, lane);
  const writer = shifts.writerOf(built, lane);
  const seq = await writer.catchUp(mark, signal);
  return streamNamed(model, stream).attach ? writer.runToEnd(signal) : seq;
}
