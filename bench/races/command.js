// A command that only asks a server, as a whole process, against one that does nothing.
import { match } from "node:assert";
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { startBrackish } from "../contestants.js";
import { BRACKISH, seconds } from "../processes.js";
import { medians } from "../statistics.js";

const timed = (args, expected) => async () =>
  1000 *
  (await seconds(async () =>
    match((await promisify(execFile)(process.execPath, [BRACKISH, ...args])).stdout, expected),
  ));

export async function* command({ folder, rounds }) {
  const { url, stop } = await startBrackish(folder);
  const [ours, least] = await medians(
    4 * rounds,
    timed(["status", "--url", url], /tweets/),
    timed(["--version"], /^\d/),
  );
  await stop();
  yield { work: "brackish status --url (ms)", ours, peer: ["brackish --version", least], atMost: 2 };
}
