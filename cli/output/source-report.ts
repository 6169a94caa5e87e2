import type { SourceState } from "../../inputs/sources/state.js";
import { count } from "./terminal.js";

type Counts = Pick<SourceState, "accepted" | "duplicates" | "skipped" | "rejected" | "gaps">;

export const SOURCES_SELECTION = `sources {
  service connected cursor accepted duplicates skipped rejected gaps lastGap { from to } lastError { at message }
}`;

export interface SourceReport extends Counts {
  readonly service: string;
  readonly connected: boolean;
  readonly cursor: string | null;
  readonly lastGap: { readonly from: string; readonly to: string } | null;
  readonly lastError: { readonly at: string; readonly message: string } | null;
}

export function countsLine({ accepted, duplicates, skipped, rejected, gaps }: Counts): string {
  const records = `${count(accepted)} accepted, ${count(duplicates, "duplicate")}, ${count(skipped)} skipped`;
  return `${records}, ${count(rejected)} rejected, ${count(gaps, "gap")}`;
}

/** A source's lines under its stream in `brackish status`. */
export function sourceLines(source: SourceReport): string[] {
  const { service, connected, cursor, lastGap, lastError } = source;
  const details = [
    countsLine(source),
    lastGap && `last gap from ${lastGap.from} to ${lastGap.to}`,
    lastError && `last error at ${lastError.at}: ${lastError.message}`,
  ];
  const summary = `${connected ? "connected" : "not connected"}${cursor ? `, stored up to ${cursor}` : ""}`;
  return [
    `  ${service.toLowerCase().padEnd(11)}${summary}`,
    ...details.filter((line) => line !== null).map((line) => `${" ".repeat(13)}${line}`),
  ];
}
