import { expect, test } from "vitest";
import { load } from "./importing.js";

const NAMES = { id: "id", fields: { name: { type: "string" } } };
const fileOf = (...cells) =>
  Buffer.concat([Buffer.from("id,name"), ...cells.flatMap((cell, id) => [Buffer.from(`\n${id},`), Buffer.from(cell)])]);
const hex = (digits) => Buffer.from(digits, "hex");
const latin = (text) => Buffer.from(text, "latin1");

test.each([
  "Größe",
  "informação",
  "à côté",
  "Núñez",
  "MÜNCHEN",
  "Hämeenlinna päivää",
  "créé",
  "¿Qué?",
  "£5",
  "20 °C",
  "Århus",
])("reads %s in Windows-1252 with no option, and says so", async (name) => {
  expect(await load(NAMES, fileOf(latin(name)), { chunkSize: 2 })).toMatchObject({
    events: [{ name }],
    notes: [expect.stringContaining("Windows-1252")],
  });
});

test("reads what Windows-1252 has and Latin-1 has not", async () => {
  expect((await load(NAMES, fileOf(latin("\x93it\x92s 5 \x80\x94")))).events).toEqual([{ name: "“it’s 5 €”" }]);
});

test.each([
  ["gbk", "b1b1bea9", "北京"],
  ["gbk", "c4d0", "男"],
  ["gbk", "54d0f4", "T恤"],
  ["shift_jis", "938c8b9e", "東京"],
  ["euc-kr", "bcadbfef", "서울"],
  ["windows-1251", "cceef1eae2e0", "Москва"],
  ["windows-1250", "44766ff8e16b", "Dvořák"],
  ["windows-1250", "a3f3649f", "Łódź"],
  ["windows-1254", "dd7a6d6972", "İzmir"],
  ["macintosh", "4b9a6c6e", "Köln"],
])("%s %s is rejected until it is named", async (encoding, bytes, name) => {
  const content = fileOf(hex(bytes));
  expect(await load(NAMES, content)).toMatchObject({ events: [], rejected: [expect.stringContaining("--encoding")] });
  expect((await load(NAMES, content, { encoding })).events).toEqual([{ name }]);
});

test("GBK that is valid UTF-8 by chance is rejected with the rest", async () => {
  const { events, rejected } = await load(NAMES, fileOf(hex("c2b3"), hex("b1b1bea9"), hex("c4d0")));
  expect([events, rejected.length]).toEqual([[], 3]);
});

test.each([3, 1 << 16])("a stray byte in UTF-8 costs its line, before or after the proof (%i)", async (chunkSize) => {
  for (const cells of [
    ["Köln", latin("café")],
    [latin("café"), "Köln"],
  ]) {
    expect(await load(NAMES, fileOf(...cells), { chunkSize })).toMatchObject({
      events: [{ name: "Köln" }],
      rejected: [expect.stringContaining("not valid UTF-8")],
    });
  }
});

test("a byte-order mark rules Windows-1252 out", async () => {
  const { rejected } = await load(NAMES, Buffer.concat([hex("efbbbf"), fileOf(latin("café"))]));
  expect(rejected).toEqual([expect.stringContaining("not valid UTF-8")]);
});
