/** What makes a spreadsheet run a cell, also after spaces and in full width. */
const FORMULA = /^[\s\p{Cc}]*[=+\-@＝＋－＠]|^[\t\r]/u;

/** Where the separator is a semicolon or a tab, a spreadsheet begins a cell after each, and ignores the quotes. */
const INNER_FORMULA = /([;\t])(?=[ "]*[=+\-@])/g;

const NEGATIVE_NUMBER = /^-\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;

/** One record, in which a spreadsheet finds no formula. Null is an empty cell, and the empty string is `""`. */
export function csvRecord(cells: readonly (string | null)[]): string {
  return cells.map(csvCell).join(",") || '""';
}

function csvCell(cell: string | null): string {
  const text = defused(cell ?? "");
  return cell === "" || /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** An apostrophe makes a spreadsheet take what follows as text. */
function defused(text: string): string {
  if (NEGATIVE_NUMBER.test(text)) return text;
  return (FORMULA.test(text) ? "'" : "") + text.replace(INNER_FORMULA, "$1'");
}
