/**
 * Whether text that was decoded as Windows-1252 reads like a Western language. Any bytes decode, so only the result
 * can tell: Chinese, Cyrillic or Czech comes out as clusters of accents and symbols that no such language writes.
 * Statistical detectors need far more text than the few names in a table, and always give an answer.
 */

/** Leaves out ð, þ, ý, š and ž, which far more often are Turkish or Central European letters in disguise. */
const ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ";
const SYMBOLS = "\u00a0\u00ad€£¥¢©®™°±×÷µ²³¼½¾§ªº«»‘’“”„´–—…•·¡¿";

const FOREIGN_SIGNS = [
  new RegExp(`[^\\0-\\x7f${ACCENTED}${SYMBOLS}]`, "iu"),
  new RegExp(`[${ACCENTED}]{3}`, "iu"),
  // Two accents meet only as in ação, Größe, créé, päivää and Núñez.
  new RegExp(`(?!ç.|.[çñß]|ñ.|é[éèâîï]|[äö]{2})[${ACCENTED}]{2}`, "iu"),
  /(?<![a-z])[À-ÿ]{2}(?![a-z])(?<!çà)/i,
  /\p{Ll}[À-Þ]|\p{L}[À-Þ](?!ß)\p{Ll}/u,
  /\p{L}[£¥¢©±÷²³¼½¾§«»“”„•¡¿]\p{L}|[£¥¢©±÷³¼½¾§][À-ÿ]|[À-ÿ][£¥¢©±÷³¼½¾§¡¿]/u,
  /[¡-©¬-¹¼-¿×÷]{2}/,
];

/** A real file has the odd Škoda. */
const TOLERANCE = 0.05;

export function looksWestern(text: string): boolean {
  const words = wordsBeyondAscii(text);
  return words.filter((word) => FOREIGN_SIGNS.some((sign) => sign.test(word))).length <= words.length * TOLERANCE;
}

export function wordsBeyondAscii(text: string): string[] {
  return text.split(/[^a-zA-Z\x80-\uffff]+/).filter((word) => /[\x80-\uffff]/.test(word));
}
