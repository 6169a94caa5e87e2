import { show } from "../../runtime/errors.js";
import type { CellReader } from "./cell-reader.js";

/** ISO 4217's, as this Node knows them. */
const CODES = new Set(Intl.supportedValuesOf("currency"));

/** The signs that stand for one currency only, so that a column may have either spelling. */
const CODE_OF_SIGN = new Map(Object.entries({ "€": "EUR", "£": "GBP", "₹": "INR", zł: "PLN", Kč: "CZK", US$: "USD" }));

const SIGN = String.raw`[A-Z]{0,3}\p{Sc}|[A-Z]{3}|zł|Kč|kr\.?|Ft|Fr\.|Rs\.?|Rp|lei|円|元|руб\.?`;
const BEFORE = new RegExp(String.raw`^([-−–+(]?)\s?(${SIGN})\s*([^\p{L}\p{Sc}]+)$`, "u");
const AFTER = new RegExp(String.raw`^([^\p{L}\p{Sc}]+)(${SIGN})([-−)]?)$`, "u");

/** Nobody who writes one of these means a fraction by 1,200. */
const COMMA_GROUPS = /^[$£¥₹円]$/;

/** Much quicker than the above to rule out. */
const PLAIN = /^[\d.,+-]*$/;
const MAX_LENGTH = 50;

export interface Price {
  readonly currency: string;
  /** The cell without it. */
  readonly amount: string;
}

export function isCurrencyCode(text: string): boolean {
  return CODES.has(text);
}

/** Takes the currency out of a cell like `-$5`, `$(5)` or `5,00 €`. */
export function priceIn(cell: string): Price | undefined {
  if (cell.length > MAX_LENGTH || PLAIN.test(cell)) return undefined;
  const [, lead = "", sign, rest = ""] = BEFORE.exec(cell.trim()) ?? AFTER.exec(cell.trim()) ?? [];
  if (sign === undefined || (/^[A-Z]{3}$/.test(sign) && !isCurrencyCode(sign))) return undefined;
  const currency = CODE_OF_SIGN.get(sign) ?? sign;
  const amount = lead.trim() + rest.trim();
  // The accounting format of spreadsheets shows zero as a dash.
  if (/^[-−–]$/.test(amount)) return { currency, amount: "0" };
  if (!/\d/.test(amount)) return undefined;
  return {
    currency,
    amount: COMMA_GROUPS.test(sign) ? amount.replace(/^(\D*[1-9]\d{0,2}),(\d{3}\D*)$/, "$1$2") : amount,
  };
}

/** Reads amounts with a currency too. A number forgets its currency, so a column may have only one: its first. */
export function inOneCurrency(numbers: CellReader): CellReader {
  let first: string | undefined;
  return {
    study: (cell) => numbers.study(priceIn(cell)?.amount ?? cell),
    read(cell) {
      const price = priceIn(cell);
      if (!price) return numbers.read(cell);
      first ??= price.currency;
      if (price.currency === first) return numbers.read(price.amount);
      throw new Error(
        `${show(cell)} is in another currency than the ${show(first)} before it; give the currency a column of its own`,
      );
    },
  };
}
