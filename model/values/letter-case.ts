/**
 * What `ignoreCase` means. Each code point is folded by itself into one code point, so that a SQL engine can do the very
 * same with `translate`. The engines' own `lower` functions disagree, on İ and on a final Σ for example.
 */

/** No letter above it has a case. */
const LAST_CASED = 0x1ffff;

const NOT_ASCII = /[^\p{ASCII}]/u;

let variants: Map<string, string[]> | undefined;

export function foldCase(text: string): string {
  return NOT_ASCII.test(text) ? Array.from(text, foldLetter).join("") : text.toLowerCase();
}

/** The other letters that fold into this one. */
export function variantsOf(folded: string): readonly string[] {
  variants ??= findVariants();
  return variants.get(folded) ?? [];
}

/** By way of the capital, since several small letters may share one, as σ and ς do. That of ß is two letters. */
function foldLetter(letter: string): string {
  const [capital = letter, second] = letter.toUpperCase();
  const [small = letter] = (second === undefined ? capital : letter).toLowerCase();
  return small;
}

function findVariants(): Map<string, string[]> {
  const found = new Map<string, string[]>();
  for (let code = 0; code <= LAST_CASED; code++) {
    const letter = String.fromCodePoint(code);
    const folded = /\p{Changes_When_Casemapped}/u.test(letter) ? foldLetter(letter) : letter;
    if (folded !== letter) found.set(folded, [...(found.get(folded) ?? []), letter]);
  }
  return found;
}
