import { SourceFailure } from "./failure.js";

export type Environment = Readonly<Partial<Record<string, string>>>;

/** A bearer token. Its value is in a private field, which neither JSON nor a logger can reach. */
export class Token {
  readonly variable: string;
  readonly #value: string;

  constructor(environment: Environment, variable: string) {
    this.variable = variable;
    this.#value = environment[variable]?.trim() ?? "";
  }

  header(): { authorization: string } {
    if (/^[!-~]+$/.test(this.#value)) return { authorization: `Bearer ${this.#value}` };
    const problem = this.#value === "" ? "is not set" : "has characters that no token has";
    throw new SourceFailure("refused", `${this.variable} ${problem}. Set it to the token alone, and start again`);
  }

  /** A service or a proxy may quote the request in its answer. */
  hideIn(text: string): string {
    return this.#value === "" ? text : text.replaceAll(this.#value, "[token]");
  }
}
