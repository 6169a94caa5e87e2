import { SECRET } from "./properties.js";

const ROUTINE =
  /^\s|^$|\bINFO\b|^(?:Traceback|Driver stacktrace|Using Spark's|Setting default log|To adjust log|Run with --help|WARNING: Using incubator)/;

const KEPT_LINES = 3;
const LINE_LENGTH = 400;

/** The last words of a Spark job that may say why it ended, without stack frames, routine or secrets. */
export class Transcript {
  readonly #secrets: readonly string[];
  #errors: string[] = [];
  #warning: string | undefined;

  /** A property counts as secret by its name or its value, as it does in Spark's own logs. */
  constructor(properties: Readonly<Record<string, unknown>> = {}) {
    this.#secrets = Object.entries(properties)
      .flatMap(([name, value]) => (typeof value === "string" && SECRET.test(name + value) ? value.split("\n") : []))
      .map((secret) => secret.trim())
      .filter(Boolean)
      .sort((a, b) => b.length - a.length);
  }

  readonly add = (line: string): void => {
    if (ROUTINE.test(line)) return;
    const hidden = this.#secrets.reduce((text, secret) => text.replaceAll(secret, "[secret]"), line);
    const shown = hidden
      .replace(/(?<=sig=)[^&\s]+/g, "[secret]")
      .slice(0, LINE_LENGTH)
      .toWellFormed();
    if (/\bWARN\b/.test(line)) this.#warning = shown;
    else this.#errors = [...this.#errors.filter((each) => each !== shown), shown].slice(-KEPT_LINES);
  };

  get errors(): string {
    return this.#errors.join(" | ") || "it printed no error";
  }

  /** A job that waits for a cluster says so only in warnings. */
  get lastWarning(): string | undefined {
    return this.#warning;
  }
}
