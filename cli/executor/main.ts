// `node main.js ROOT FD`: the Node child of a Spark task. Its input is a line of set-up and then a line for each task.
// Replies go to the file descriptor, since a config may print. The other end is in layers/batch/spark/runner.py.
import { appendFileSync } from "node:fs";
import { createInterface } from "node:readline";
import type { Setup } from "../../layers/batch/spark/shipment.js";
import { reasonOf } from "../../runtime/errors.js";
import type { Executor, Request } from "./executor.js";

const [, , root = "/", replies] = process.argv;
let setup: Setup | undefined;
let executor: Executor | undefined;

async function replyTo(request: Request, given: Setup): Promise<object> {
  try {
    // Loaded only now, so that a Node that is too old or a file that is missing gets a reply too.
    executor ??= await (await import("./executor.js")).Executor.open(root, given);
    return { result: await executor.perform(request) };
  } catch (error) {
    return { error: reasonOf(error).replace(/\s+/g, " ") };
  }
}

createInterface({ input: process.stdin })
  .on("line", (line) => {
    if (setup) {
      void replyTo(JSON.parse(line) as Request, setup).then((reply) => {
        appendFileSync(Number(replies), `${JSON.stringify(reply)}\n`);
      });
    } else {
      setup = JSON.parse(line) as Setup;
      Object.assign(process.env, setup.env);
    }
  })
  // The task is gone. Every write is safe to cut short.
  .on("close", () => process.exit());
