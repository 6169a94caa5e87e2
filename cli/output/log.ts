import { destination, pino, type Logger } from "pino";
import { codeOf, reasonOf } from "../../runtime/errors.js";
import { printError } from "./terminal.js";

/** JSON lines on standard error, which leaves standard output to results. */
export function createLog(level: string): Logger {
  return pino({ level, base: undefined, timestamp: pino.stdTimeFunctions.isoTime }, destination({ fd: 2, sync: true }));
}

/** Sentences for the person who runs a command, where a service writes JSON. */
export function createPlainLog(level: string): Logger {
  const serializers = { err: (error: unknown) => ({ code: codeOf(error), reason: reasonOf(error) }) };
  function write(line: string): void {
    const { msg, err } = JSON.parse(line) as { msg: string; err?: ReturnType<typeof serializers.err> };
    // The command that asked for the refresh reports that itself.
    if (err?.code !== "REFRESH_FAILED") printError(err ? `${msg}: ${err.reason}` : msg);
  }
  return pino({ level, serializers }, { write });
}
