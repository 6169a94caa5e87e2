import { expect, test } from "vitest";
import writeWorkbook from "write-excel-file/node";
import { importer, load } from "./importing.js";

const SALES = { fields: { at: { type: "time" }, amount: { type: "number" } } };
const date = (iso) => ({ value: new Date(iso), format: "yyyy-mm-dd hh:mm" });
const naming = (text) => expect.stringContaining(text);

const workbook = (sheets) => writeWorkbook(Object.entries(sheets).map(([sheet, data]) => ({ sheet, data }))).toBuffer();

test("a sheet is read below its title, with its own types, and without its totals", async () => {
  const content = await workbook({
    April: [
      ["Sales in April"],
      [],
      [null, "At", "Amount", "Opens"],
      [null, date("2025-04-13T07:00:00Z"), 0.1 + 0.2, { value: 0.375, format: "hh:mm" }],
      [null, date("2025-04-14T00:00:00Z"), "$1,200.50"],
      [null, null, 1200.8],
    ],
  });
  expect(await load(SALES, content)).toMatchObject({
    events: [
      { at: "2025-04-13T07:00:00.000Z", amount: 0.3 },
      { at: "2025-04-14T00:00:00.000Z", amount: 1200.5 },
    ],
    raw: [{ Opens: "09:00:00" }, { at: "2025-04-14" }],
    rejected: [naming("6: this last row looks like totals")],
  });
});

test("the sheets that are not read are named, and can be picked", async () => {
  const sheet = (amount) => [
    ["at", "amount"],
    [date("2025-04-13"), amount],
  ];
  const content = await workbook({ About: [["Synthetic"]], April: sheet(1), May: sheet(2) });
  expect(await load(SALES, content)).toMatchObject({ events: [{ amount: 1 }], notes: [naming('not "About", "May"')] });
  expect(await load(SALES, content, { sheet: "May" })).toMatchObject({ events: [{ amount: 2 }], notes: [] });
  await expect(load(SALES, content, { sheet: "June" })).rejects.toThrow('the sheets are "About", "April", "May"');
});

test("a sheet without a header needs its columns named, and its rows equal those of a CSV", async () => {
  const content = await workbook({
    April: [
      [date("2025-04-13"), "tea", 1.5],
      [date("2025-04-14"), "bun", 2],
    ],
  });
  const into = importer(SALES);
  await expect(into(content)).rejects.toThrow("no header");
  expect(await into(content, { columns: ["at", "item", "amount"] })).toMatchObject({ accepted: 2 });
  expect(await into("at,item,amount\n2025-04-13,tea,1.5")).toMatchObject({ accepted: 0, duplicates: 1 });
});

test("a workbook that is cut off is refused", async () => {
  const content = await workbook({
    April: [
      ["at", "amount"],
      [date("2025-04-13"), 1],
    ],
  });
  await expect(load(SALES, content.subarray(0, content.length / 2))).rejects.toThrow("cannot be read");
});
