import type { Dimension } from "./service/catalog.js";

export const VIEWER_ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;

const YEAR = new Date().getFullYear();
const IS_WHOLE_HOURS = [0, 6].every((month) => new Date(YEAR, month).getTimezoneOffset() % 60 === 0);

/** The viewer's zone, unless its days would begin inside the dimension's stored UTC buckets. */
export function zoneOf({ grain }: Dimension): string {
  const fits = grain === null || grain === "SECOND" || grain === "MINUTE" || (grain === "HOUR" && IS_WHOLE_HOURS);
  return fits ? VIEWER_ZONE : "UTC";
}

/** Such as 2025-04-03. `zone` is one that `zoneOf` gives. */
export function dateIn(zone: string, time: number): string {
  const offset = zone === "UTC" ? 0 : new Date(time).getTimezoneOffset() * 60_000;
  return new Date(time - offset).toISOString().slice(0, 10);
}
