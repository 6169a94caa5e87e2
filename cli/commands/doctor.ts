import { examine, type Finding } from "../../layers/store/cosmos/doctor/examine.js";
import { cosmosSettings } from "../../layers/store/cosmos/settings.js";
import { systemClock } from "../../runtime/clock.js";
import { count, print } from "../output/terminal.js";

const LABELS: Record<Finding["verdict"], string> = {
  holds: "holds",
  broken: "BROKEN",
  failed: "FAILED",
  absent: "not offered",
};

export async function doctorCommand(version: string): Promise<void> {
  const settings = cosmosSettings(process.env);
  // A first interrupt lets it delete its container.
  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());

  print(`Brackish ${version} on Node ${process.versions.node}. This report has no key, account name or data.\n`);
  let doubts = 0;
  for await (const { claim, verdict, status } of examine({ ...settings, clock: systemClock, signal: stop.signal })) {
    print(`${LABELS[verdict].padEnd(12)}${claim}${status ? ` (${status})` : ""}`);
    if (verdict === "broken" || verdict === "failed") doubts++;
  }
  print("\nNo client can cause a split or a merge, so those are not tested. The throwaway container is deleted.");
  if (doubts === 0) return;
  print(`${count(doubts, "assumption")} could not be confirmed, so answers on this account may be wrong.`);
  process.exitCode = 1;
}
