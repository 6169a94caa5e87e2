import { execFileSync } from "node:child_process";

/** The processes that are running, as any user of the machine can list them. */
export function processes() {
  const listing = execFileSync("ps", ["-A", "-ww", "-o", "pid=,ppid=,pgid=,stat=,args="], { encoding: "utf8" });
  return Array.from(
    listing.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z ]\S* +(.*)$/gm),
    ([, pid, parent, group, command]) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      command,
    }),
  );
}

/** Those that the process started, directly or not. */
export function descendantsOf(ancestor, all = processes()) {
  return all.filter(({ parent }) => parent === ancestor).flatMap((child) => [child, ...descendantsOf(child.pid, all)]);
}

export function stillRunning(earlier) {
  return processes().filter(({ pid }) => earlier.some((each) => each.pid === pid));
}
