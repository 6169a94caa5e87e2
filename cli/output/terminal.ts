/** Control characters, and those that turn the direction of the text after them. */
const CONTROLS = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

const hex = (character: string, digits: number): string => character.charCodeAt(0).toString(16).padStart(digits, "0");

/** Output quotes users' text, which must not be able to move the cursor or start a line of its own. */
export function inert(line: string): string {
  return line.replace(CONTROLS, (control) => (control > "\xff" ? `\\u${hex(control, 4)}` : `\\x${hex(control, 2)}`));
}

/** `JSON.stringify` leaves some controls as they are. Escaping those changes no value. */
export function printJson(value: unknown): void {
  const json = JSON.stringify(value, null, 2).replace(CONTROLS, (control) =>
    control === "\n" ? control : `\\u${hex(control, 4)}`,
  );
  process.stdout.write(`${json}\n`);
}

const CLEAR_LINE = "\r\x1b[K";

export function print(line: string): void {
  process.stdout.write(`${inert(line)}\n`);
}

export function printError(line: string): void {
  process.stderr.write(`${process.stderr.isTTY ? CLEAR_LINE : ""}${inert(line)}\n`);
}

export function count(amount: number, noun = ""): string {
  return `${amount.toLocaleString("en-US")}${noun && ` ${noun}${amount === 1 ? "" : "s"}`}`;
}

/** A line on standard error that is redrawn in a terminal, and printed now and then into a log. */
export class Progress {
  #shownAt = performance.now();

  update(line: () => string): void {
    const { isTTY, columns } = process.stderr;
    if (performance.now() - this.#shownAt < (isTTY ? 100 : 5000)) return;
    this.#shownAt = performance.now();
    if (isTTY) process.stderr.write(CLEAR_LINE + inert(line()).slice(0, (columns || 80) - 1));
    else printError(line());
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  }
}
