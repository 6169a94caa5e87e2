import { expect, test } from "vitest";
import { compile } from "../../config/compile.js";
import { foldCase, variantsOf } from "../../model/values/letter-case.js";
import { startInProcess } from "../support/in-process.js";

const fields = { text: { type: "string" }, cents: { type: "integer" } };
const counting = (where) => ({ where, measures: { n: { op: "count" } } });

test("the fold and SQL agree on letters that engines lower differently, and know no wildcards", async () => {
  const texts = [
    "ΟΔΟΣ",
    "οδος",
    "İstanbul",
    "ISTANBUL",
    "Straße",
    "STRAẞE",
    "STRASSE",
    "𐐀x",
    "50%_\\",
    "\u212Am",
    null,
  ];
  const cases = [
    [{ eq: "οδοσ", ignoreCase: true }, 2],
    [{ startsWith: "ist", ignoreCase: true }, 2],
    [{ endsWith: "ße", ignoreCase: true }, 2],
    [{ contains: "𐐨", ignoreCase: true }, 1],
    [{ in: ["KM", "strasse"], ignoreCase: true }, 2],
    [{ ne: "istanbul", ignoreCase: true }, 8],
    [{ contains: "stan", ignoreCase: false }, 1],
    [{ contains: "%" }, 1],
    [{ endsWith: "_\\" }, 1],
    [{ contains: "" }, 10],
  ];
  const views = Object.fromEntries(
    cases.flatMap(([text], index) => [
      [`kept${index}`, counting({ text })],
      [`dropped${index}`, counting({ _not: { text } })],
    ]),
  );
  const service = await startInProcess({ fields, views });
  await service.send(texts.map((text) => ({ text })));
  const counts = () => Promise.all(Object.keys(views).map(async (name) => (await service.rows(name))[0].n));
  const expected = cases.flatMap(([, count]) => [count, texts.length - count]);
  expect(await counts()).toEqual(expected);
  await service.pipeline.refresh(true);
  expect(await counts()).toEqual(expected);
});

test("a folded letter folds no further, and SQL is told of every letter that folds into it", () => {
  const cased = [];
  for (let code = 0; code <= 0x10ffff; code++) {
    const letter = String.fromCodePoint(code);
    if (letter.toUpperCase() !== letter.toLowerCase()) cased.push(letter);
  }
  const isRight = (letter, folded) =>
    foldCase(folded) === folded && (folded === letter || variantsOf(folded).includes(letter));
  expect(cased.length).toBeGreaterThan(2000);
  expect(cased.filter((letter) => !isRight(letter, foldCase(letter)))).toEqual([]);
});

const compiled = (where) => compile({ streams: { s: { fields, views: { v: counting(where) } } } }).views[0];

test("a mistake deep in a filter is reported at its path", () => {
  for (const [where, message] of [
    [{ _not: { _or: [{ text: { eq: "a" } }, { txt: { eq: "b" } }] } }, 'where._not._or.1.txt: there is no field "txt"'],
    [{ _or: [] }, "where._or: expected at least one"],
    [{ _or: { text: { eq: "a" } } }, "where._or: expected array"],
    [{ _and: [{ text: { has: "a" } }] }, 'where._and.0.text: there is no key "has"'],
    [{ cents: { contains: "1" } }, "contains is for string fields"],
    [{ text: { gt: "a", ignoreCase: true } }, "ignoreCase does not apply to gt"],
  ]) {
    expect(() => compiled(where)).toThrow(message);
  }
});

test("filters that keep different events have different fingerprints", () => {
  const a = { text: { eq: "a" } };
  const b = { cents: { eq: 1 } };
  const filters = [a, { _not: a }, { _or: [a, b] }, { _and: [a, b] }, { text: { eq: "a", ignoreCase: true } }];
  expect(new Set(filters.map((where) => compiled(where).fingerprint)).size).toBe(filters.length);
});
