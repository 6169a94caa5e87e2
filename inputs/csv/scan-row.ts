const QUOTE = '"';

/** One row of CSV text, as its quotes have it. */
export interface ScannedRow {
  readonly cells: string[];
  /** Where its last cell ends: at a line break, or at the end of the text. */
  readonly end: number;
  /** How many cells stand in quotes. */
  readonly quoted: number;
  /** The first column whose opening quote is never closed. That quote was read as text. */
  readonly unclosed: number | undefined;
  /** Whether a cell goes on after the quote that closed it, as in `"Hi" she said`. Those quotes were read as text. */
  readonly loose: boolean;
}

/**
 * Reads the row that begins at `start`, but no more than `maxCells` of it. Spaces around a cell are dropped, and those
 * inside its quotes are kept. Keys of stored records rest on these cells, so their spelling must never change.
 */
export function scanRow(text: string, start: number, delimiter: string, maxCells = Infinity): ScannedRow {
  const cells: string[] = [];
  let quoted = 0;
  let unclosed: number | undefined;
  let loose = false;
  let at = start;
  for (;;) {
    while (!endsCell(text[at], delimiter) && isSpace(text, at)) at++;
    const closing = text[at] === QUOTE ? closingQuote(text, at + 1) : undefined;
    if (closing === -1) unclosed ??= cells.length;
    const isQuoted = closing !== undefined && closing !== -1;
    const restStart = isQuoted ? closing + 1 : at;
    let end = restStart;
    while (!endsCell(text[end], delimiter)) end++;
    const rest = text.slice(restStart, end);
    if (isQuoted) {
      const inside = text.slice(at + 1, closing).replaceAll('""', QUOTE);
      if (rest.trim() === "") quoted++;
      else loose = true;
      cells.push(rest === "" ? inside : unpadded(`"${inside}"${rest}`));
    } else cells.push(rest.trimEnd());
    if (text[end] !== delimiter || cells.length >= maxCells) return { cells, end, quoted, unclosed, loose };
    at = end + 1;
  }
}

function endsCell(character: string | undefined, delimiter: string): boolean {
  return character === delimiter || character === "\n" || character === "\r" || character === undefined;
}

function isSpace(text: string, at: number): boolean {
  const code = text.charCodeAt(at);
  return (code <= 0x20 || code >= 0xa0) && text.charAt(at).trim() === "";
}

/** The next quote that is not one of a pair, or -1. */
function closingQuote(text: string, from: number): number {
  let at = text.indexOf(QUOTE, from);
  while (at !== -1 && text[at + 1] === QUOTE) at = text.indexOf(QUOTE, at + 2);
  return at;
}

function unpadded(cell: string): string {
  const trimmed = cell.trimEnd();
  return /^"([^"]*)"$/.exec(trimmed)?.[1] ?? trimmed;
}
