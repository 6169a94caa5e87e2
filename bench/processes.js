import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const BRACKISH = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
const PROBE = new URL("probe.js", import.meta.url).href;

/** Brackish's command sets the first two for itself, so the peers get them too. */
const NODE_FLAGS = ["--no-allocation-site-pretenuring", "--heap-growing-percent=35", "--import", PROBE];

const running = new Map();
process.on("exit", () => running.forEach((signal, child) => child.kill(signal)));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** Starts a program that does not outlive the benchmark. If it ends before `stop`, so does the benchmark. */
export function launch(command, args, { lastResort = "SIGKILL", stdio = [], ...options } = {}) {
  const child = spawn(command, args, { stdio: ["pipe", "pipe", "pipe", ...stdio], ...options });
  running.set(child, lastResort);
  let [errors, stopping] = ["", false];
  child.stderr.on("data", (text) => (errors = (errors + text).slice(-4000)));
  const ended = once(child, "close").then(([code]) => {
    running.delete(child);
    if (!stopping) throw new Error(`${command} ${args.join(" ")} exited with ${code}: ${errors}`);
  });
  const stop = (signal = "SIGTERM") => ((stopping = true), child.kill(signal), ended);
  return { child, lines: createInterface(child.stdout), stop };
}

/** Starts a Node script that prints its address. `probe` puts a question of probe.js to it. */
export function startServer(script, ...args) {
  return startNode([], script, args);
}

export function startServerWithHeap(megabytes, script, ...args) {
  return startNode([`--max-old-space-size=${megabytes}`], script, args);
}

async function startNode(flags, script, args) {
  const options = { stdio: ["ipc"], env: { ...process.env, NODE_ENV: "production" } };
  const { child, lines, stop } = launch(process.execPath, [...NODE_FLAGS, ...flags, script, ...args], options);
  const [printed] = await once(lines, "line");
  const ask = async (question) => (child.send(question), (await once(child, "message"))[0].answer);
  let last = Promise.resolve(); // One question at a time, since an answer does not say which it is for.
  const probe = (question) => (last = last.then(() => ask(question)));
  return { url: /http:\S+/.exec(printed)[0], pid: child.pid, probe, stop };
}

export function startPeer(name, ...args) {
  return startServer(fileURLToPath(new URL(`peers/${name}.js`, import.meta.url)), ...args);
}

export async function seconds(work) {
  const startedAt = performance.now();
  await work();
  return (performance.now() - startedAt) / 1000;
}
