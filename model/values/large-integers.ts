/** A whole JSON number of 16 digits or more, where a value may stand. It may yet lie inside a string. */
const LONG_INTEGER = /([:,[]\s*)(-?[1-9]\d{15,})(?=\s*[,\]}])/g;

/** Far quicker to rule out, since the search can leap. */
const LONG_DIGITS = /[^"\d]\d{16}/;

/**
 * Puts quotes around the integers in JSON text that a double cannot hold, so that `JSON.parse` keeps their digits.
 * Done once, where text enters: from there on such an integer is a string, which Cosmos DB and browsers need too.
 */
export function quoteLargeIntegers(json: string): string {
  if (!LONG_DIGITS.test(json)) return json;
  let scanned = 0;
  let inString = false;
  return json.replace(LONG_INTEGER, (match, lead: string, digits: string, offset: number) => {
    for (; scanned < offset; scanned++) {
      const character = json.charCodeAt(scanned);
      if (character === 0x22) inString = !inString;
      else if (character === 0x5c) scanned++;
    }
    return inString || Number.isSafeInteger(Number(digits)) ? match : `${lead}"${digits}"`;
  });
}
