import { isObject } from "../../model/values/path.js";
import { show } from "../../runtime/errors.js";
import { isCurrencyCode } from "../cells/currencies.js";
import { countsRows } from "./choose-id.js";
import type { Candidate, Doubt } from "./draft.js";
import { asMoney } from "./infer-types.js";
import { wordsOf } from "./names.js";
import { isPresent } from "./respell.js";
import { accessOf, Code } from "./source-text.js";
import { endsIn, means, mentions, SIDES } from "./vocabulary.js";

const MAX_AMOUNTS = 5;

/** A number that is worth measuring. */
export interface Amount {
  readonly field: Candidate;
  /** False for a level, such as a balance, which has only a mean. */
  readonly addsUp: boolean;
  /** The field that says what it is counted in. */
  readonly currency?: Candidate;
}

/** The numbers to measure, the most telling first. `around` is the event's fields, where these are a line item's. */
export function chooseAmounts(
  candidates: readonly Candidate[],
  doubt: Doubt,
  around: readonly Candidate[] = [],
): Amount[] {
  const numbers = candidates.filter(isMeasurable).filter((field) => !isRepeatedOnLines(field, candidates, doubt));
  const product = lineTotal(numbers, doubt);
  const hasMoney = numbers.some(({ isMoney }) => isMoney);
  const currencies = [...candidates, ...around].filter(isCurrency);
  // Beside a quantity and an amount, a price is that of one piece.
  const hasUnitPrices = !product && numbers.some(({ path }) => mentions(path, "quantity"));
  return [...(product ? [product] : []), ...numbers]
    .map((field) => ({ field, score: scoreOf(field) }))
    .sort((a, b) => b.score - a.score)
    .slice(0, MAX_AMOUNTS)
    .map(({ field }) => {
      // Where no name shows the money, any number may be it.
      const mayBeMoney = hasMoney
        ? field.isMoney === true || /value/i.test(field.path)
        : !mentions(field.path, "quantity");
      return {
        field,
        addsUp: !mentions(field.path, "level") && !(hasUnitPrices && isPrice(field)),
        currency: mayBeMoney ? currencyOf(field, currencies, candidates) : undefined,
      };
    });
}

/** The field that says whether an amount without a sign came in or went out. */
export function sideOf({ field }: Amount, candidates: readonly Candidate[]): Candidate | undefined {
  if (field.elements.some((value) => Number(value) < 0)) return undefined;
  return candidates.find(({ type, list, elements }) => {
    const words = type === "string" && !list ? [...new Set(elements)].map((word) => String(word).toLowerCase()) : [];
    return words.length === 2 && [words, words.toReversed()].some((pair) => SIDES.includes(pair.join(" ")));
  });
}

function isPrice({ path }: Candidate): boolean {
  return mentions(path, "price") && !mentions(path, "total", "amount", "extra");
}

function isMeasurable({ type, list, path, keys = [], values, elements }: Candidate, index: number): boolean {
  if (list || type === "time" || typeof elements[0] !== "number") return false;
  if (keys.slice(0, -1).some((key) => mentions(key, "party"))) return false;
  const isWhen = mentions(path, "instant") || (endsIn(path, "clock") && wordsOf(path).length === 1);
  const isWhere = endsIn(path, "position") && !wordsOf(path).includes("per");
  const isUnnamed = /^(?:column 1|unnamed: 0|#)$/i.test(path);
  return (
    !isWhen && !isWhere && !isUnnamed && !(index === 0 && countsRows(values) && !mentions(path, "quantity", "amount"))
  );
}

function scoreOf({ path, values, elements, isMoney = false }: Candidate): number {
  const signs: [weight: number, share: number | boolean][] = [
    [2, isMoney],
    [2, mentions(path, "total")],
    [1.5, mentions(path, "amount")],
    [2.5, mentions(path, "quantity")],
    [-3.6, mentions(path, "extra") && mentions(path, "total", "amount")],
    [-1, mentions(path, "extra", "level")],
    [-9, elements.every((value) => value === 0)],
    [-1, elements.length * 5 < values.length],
    [-0.6, path.split(/\.(?=\p{L})/u).length],
  ];
  return signs.reduce((score, [weight, share]) => score + weight * Number(share), 0);
}

/** An export with a row for each line of an order may give the order's total on every one of them. */
function isRepeatedOnLines(field: Candidate, candidates: readonly Candidate[], doubt: Doubt): boolean {
  const order = candidates.find(({ path, type, list }) => {
    return type === "string" && !list && mentions(path, "order") && endsIn(path, "serial");
  });
  if (!order || !field.isMoney) return false;
  const firsts = new Map<unknown, unknown>();
  const repeating = new Set<unknown>();
  for (const [row, key] of order.values.entries()) {
    const value = field.values[row];
    if (key === null || value === null) continue;
    if (!firsts.has(key)) firsts.set(key, value);
    else if (firsts.get(key) !== value) return false;
    else if (value !== 0) repeating.add(key);
  }
  if (repeating.size < (mentions(field.path, "order", "total") ? 1 : 3)) return false;
  doubt(`${show(field.path)} is the same on every row of one ${show(order.path)}, so it is not added up`);
  return true;
}

/** The price times the quantity, where the file has both and no amount. */
function lineTotal(numbers: readonly Candidate[], doubt: Doubt): Candidate | undefined {
  if (numbers.some(({ path }) => mentions(path, "total", "amount") && !mentions(path, "extra", "level")))
    return undefined;
  const price = numbers.find(isPrice);
  const quantity = numbers.find((each) => each !== price && mentions(each.path, "quantity"));
  if (!price || !quantity) return undefined;
  const { each } = price;
  const variable = each ? "item" : "event";
  const factors = [price, quantity].map((factor) => numberAccess(variable, factor));
  if (factors.includes(undefined)) return undefined;

  doubt(`there is no amount, so a line's total is taken to be ${show(price.path)} times ${show(quantity.path)}`);
  const values = price.values.map((value, row) => Number(value) * Number(quantity.values[row]));
  const from = new Code(`(${variable}) => ${factors.join(" * ")}`);
  const path = each ? "total" : "line total";
  return asMoney({
    path,
    each,
    from,
    type: "number",
    list: false,
    written: values,
    values,
    elements: values,
    needs: [price, quantity],
  });
}

/** An expression that JavaScript can multiply, if the values are all written in one way. */
function numberAccess(variable: string, { keys, missing, written }: Candidate): string | undefined {
  const wrappers = new Set(
    written.filter(isPresent).map((value) => (isObject(value) ? Object.keys(value)[0] : undefined)),
  );
  const [wrapper] = wrappers;
  if (!keys || missing || wrappers.size > 1) return undefined;
  return `(${accessOf(variable, wrapper ? [...keys, wrapper] : keys)} ?? 0)`;
}

export function isCurrency({ path, type, list, elements }: Candidate): boolean {
  if (type !== "string" || list || elements.length === 0) return false;
  const distinct = [...new Set(elements)].map(String);
  if (mentions(path, "currency")) return distinct.every((code) => code.length <= 20);
  return distinct.every(isCurrencyCode);
}

/** Of several, the one that shares a word with the amount, as "Converted Currency" does, or else the nearest plain one. */
function currencyOf(
  field: Candidate,
  currencies: readonly Candidate[],
  columns: readonly Candidate[],
): Candidate | undefined {
  const words = wordsOf(field.path);
  const place = columns.indexOf(field.needs?.[0] ?? field);
  const scoreFor = (currency: Candidate): number => {
    const own = wordsOf(currency.path).filter((word) => !means("currency", word) && !/^(?:code|iso|\d+)$/.test(word));
    const shared = own.filter((word) => words.includes(word)).length;
    return 2 * shared - own.length - Math.abs(columns.indexOf(currency) - place - 0.5) / 1000;
  };
  return currencies.toSorted((a, b) => scoreFor(b) - scoreFor(a))[0];
}
