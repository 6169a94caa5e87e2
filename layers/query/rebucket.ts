import type { Dimension } from "../../model/definitions/model.js";
import { Calendar, offsetAt } from "../../model/time/calendar.js";
import { bucketAfter, bucketOf, GRAINS, isAligned, nestsIn, type Grain } from "../../model/time/grain.js";
import { badInput } from "../../runtime/errors.js";

const HALF_YEAR = 182 * 86_400_000;

/** Moves a time dimension's stored UTC buckets into those of a calendar. It refuses to guess how one would divide. */
export class Rebucketing {
  readonly calendar: Calendar;
  readonly #time: Dimension;

  constructor(time: Dimension, grain: Grain, zone: string, weekStart = 1) {
    this.#time = time;
    this.calendar = new Calendar(grain, zone, weekStart);
    const stored = time.grain;
    if (stored && !nestsIn(stored, grain)) {
      const possible = GRAINS.filter((each) => nestsIn(stored, each)).map((each) => each.toUpperCase());
      throw badInput(
        `\`${time.name}\` is stored by the ${stored}, which cannot be regrouped by the ${grain}. ` +
          `Ask for ${possible.join(", ")}, or give the dimension a finer grain in the config.`,
      );
    }
    if (stored === "week" && weekStart !== 1) {
      throw badInput(
        `\`${time.name}\` is stored by weeks that start on Monday. ` +
          'For another `weekStart`, give the dimension the grain "day" in the config.',
      );
    }
  }

  /** Refuses a zone that does not fit in this year's winter or summer, so that the mistake shows before any row does. */
  checkZone(now: number): void {
    const { grain: stored } = this.#time;
    const january = bucketOf(now, "year");
    const offsets = [january, january + HALF_YEAR].map((time) => offsetAt(time, this.calendar.zone));
    if (stored && !offsets.every((offset) => isAligned(offset, stored))) throw this.#misfit(offsets);
  }

  /** The start of the calendar's bucket that holds the whole of the stored one. */
  startOf(storedStart: number): number {
    const { start, end } = this.calendar.bucketAt(storedStart);
    const { grain: stored } = this.#time;
    if (stored && bucketAfter(storedStart, stored) > end) throw this.#misfit([end]);
    return start;
  }

  /** `offsets` are how far the calendar's boundaries lie from some midnight in UTC. */
  #misfit(offsets: readonly number[]): Error {
    const { name, grain: stored } = this.#time;
    const { grain, zone } = this.calendar;
    const fitting = (["hour", "minute"] as const).find((each) => offsets.every((offset) => isAligned(offset, each)));
    return badInput(
      `\`${name}\` is stored by the UTC ${stored}, and the ${grain}s of ${zone} begin inside those. ` +
        `Give the dimension the grain "${fitting ?? "second"}" in the config, or ask in another \`timeZone\`.`,
    );
  }
}
