import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CsvSplitter } from "../../../inputs/csv/splitter.js";
import { SEED } from "../../support/random.js";
import { load } from "./importing.js";

const naming = (text) => expect.stringContaining(text);
const textOf = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((parts) => parts.join(""));

function split(text, width, size) {
  const splitter = new CsvSplitter(",", width);
  const chunks = text.match(new RegExp(`[^]{1,${size}}`, "g")) ?? [];
  return [...chunks.flatMap((chunk) => splitter.push(chunk)), ...splitter.end()];
}

test(`valid CSV gives the cells that were written, however it is chunked (seed ${SEED})`, () => {
  const cell = textOf("a", "é", " ", ",", '"', "\n", "\r\n", "\t");
  const table = fc.array(fc.tuple(cell, cell, cell), { minLength: 1, maxLength: 6 });
  const written = (text) => (/^[aé]*$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`);
  const property = fc.property(
    table,
    fc.constantFrom("\n", "\r\n", "\r"),
    fc.integer({ min: 1, max: 20 }),
    (rows, end, size) => {
      const text = rows.map((cells) => cells.map(written).join()).join(end);
      expect(split(text, 3, size).map(({ cells }) => cells)).toEqual(rows);
    },
  );
  fc.assert(property, { seed: SEED, numRuns: 500 });
});

// The keys of stored records were made from these cells.
test(`a line with odd quotes and spaces gives the cells that it gave in version 0.1.0 (seed ${SEED})`, () => {
  const before = (line) =>
    parse(line, { ltrim: true, relax_quotes: true })[0].map((cell) => {
      const trimmed = cell.trimEnd();
      if (trimmed === cell || line.includes(`"${cell.replaceAll('"', '""')}"`)) return cell;
      return /^"([^"]*)"$/.exec(trimmed)?.[1] ?? trimmed;
    });
  const cell = (letter) => textOf(letter, " ", "\u00a0", `"${letter}"`, `"${letter}, ""x"" "`, `${letter}"`);
  const property = fc.property(cell("a"), cell("b"), (a, b) => {
    const line = `1,${a},${b},2`;
    const [row] = split(`${line}\n`, 4, 100);
    fc.pre(row.cells?.length === 4 && !row.doubt);
    expect(row.cells).toEqual(before(line));
  });
  fc.assert(property, { seed: SEED, numRuns: 500 });
});

test(`each row of a damaged CSV is accepted or named, and a sound one is accepted (seed ${SEED})`, async () => {
  const DAMAGES = {
    none: (text) => text,
    opening: (text) => `"${text}`,
    closing: (text) => `${text}"`,
    inner: (text) => `${text} "so" 12" wide`,
    quotation: (text) => `"${text}" she said`,
    comma: (text) => `${text}, and more`,
    "opening and comma": (text) => `"${text}, and more`,
  };
  const damages = fc.array(fc.constantFrom("none", "none", ...Object.keys(DAMAGES)), { minLength: 1, maxLength: 12 });
  const property = fc.asyncProperty(
    damages,
    fc.nat(2),
    fc.constantFrom(7, 1 << 16),
    async (kinds, place, chunkSize) => {
      const lineOf = (text, ...others) => others.toSpliced(place, 0, text).join();
      const rows = kinds.map((kind, id) => lineOf(DAMAGES[kind]("some words"), id, "2025-04-13 09:00"));
      const stream = { id: "id", fields: { at: { type: "time" }, text: { type: "string" } } };
      const { ids, rejected, notes } = await load(stream, [lineOf("text", "id", "at"), ...rows, ""].join("\n"), {
        chunkSize,
      });

      const spans = [...rejected, ...notes].flatMap((said) => [...said.matchAll(/(?:^|lines? )(\d+)(?: to (\d+))?/g)]);
      const isNamed = (line) => spans.some(([, from, to = from]) => line >= from && line <= to);
      // An opening quote with a comma, up to a closing quote, is valid CSV. Nothing tells it from a cell of several lines.
      fc.pre(
        !kinds.some(
          (kind, id) =>
            kind.startsWith("opening") && /comma/.test(kinds.slice(id).join()) && kinds.slice(id).includes("closing"),
        ),
      );
      for (const [id, kind] of kinds.entries()) {
        expect(ids.includes(String(id)) || (kind !== "none" && isNamed(id + 2)), `row ${id}`).toBe(true);
      }
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: 300 });
});

describe("a quote that joins lines", () => {
  const TEXTS = { fields: { id: { type: "string" }, text: { type: "string" } } };

  test("is text where the lines are rows, and a note says so", async () => {
    expect(await load(TEXTS, 'text,id\n"Open,1\nPlain,2\nIt was "late" then,3\n')).toMatchObject({
      events: [{ text: '"Open' }, { text: "Plain" }, { text: 'It was "late" then' }],
      notes: [naming("read as text, on line 2")],
    });
  });

  test("is believed where it is valid, with a note if the lines could be rows", async () => {
    expect(await load(TEXTS, 'id,text\n1,"Hello\nworld, again"\n2,"It cost\n1,200"\n')).toMatchObject({
      events: [{ text: "Hello\nworld, again" }, { text: "It cost\n1,200" }],
      notes: [naming("may be rows themselves, on lines 4 to 5")],
    });
  });

  test.each([
    ['"id","text"\n"1","cut of\n"2","b"\n', "2: a quote in this row is never closed"],
    ['id,text\n2,b\n1,"cut of', "3: a quote in this row is never closed"],
    ['id,text\n1,"two\nlines",more\n2,b', "2: the row, on lines 2 to 3, has 3 cells, and the header has 2"],
  ])("costs only its own row in %j", async (content, problem) => {
    expect(await load(TEXTS, content)).toMatchObject({ events: [{ id: "2", text: "b" }], rejected: [problem] });
  });
});

describe("totals", () => {
  const SALES = { fields: { amount: { type: "number" } } };
  const ROWS = "date;item;amount\n13.04.2025;pen;1.000,50\n14.04.2025;ink;20\n";

  test.each([
    ["Transactions Total;;1.020,50", [4]],
    [";TOTAL SALES;1.020,50\nPrinted on 1 May", [4, 5]],
    [";;1.020,50", [4]],
    ["2;Total;9", [4]],
    ["Total;EUR;999\nGrand total;;999", [5]],
    ["Subtotal;;1.020,50\n15.04.2025;pen;5\nSubtotal;;5\nSumme;;1.025,50", [4, 6, 7]],
    ["15.04.2025;Total;1.020,50", []],
    ["15.04.2025;;1.020,50", []],
    [";;7", []],
  ])("%j leaves out the lines %j", async (rest, lines) => {
    const { rejected } = await load(SALES, ROWS + rest);
    expect(rejected.map((reason) => parseInt(reason))).toEqual(lines);
  });

  test.each([
    "id,amount,note\n1,1.005,a\n2,2.10,b\n3,3,",
    "id,amount,note\n1,1.25,a\n2,2.5,b\n3,3.75,\n4,1,c",
    "id,amount,note\n10,1,a\n20,2,b\n30,3,",
    "at,amount,humidity\n1700000000,10,40\n1700000060,20,41\n1700000120,30,",
    "name,age,amount\na,10,4\nb,20,5\n,30,7",
    "name,amount\na,0\nb,1\n,1",
    "id,station,amount\n1,Shell,50\n2,BP,12\n3,Total,40",
    "id,shop,amount\n1,Bakery,10\n2,Books,20\n3,Total Wine,30",
    "id,shop,amount\n10,Bakery,1\n20,Books,5\n30,Total Wine,2",
  ])("a sum that is met by chance costs no row of %j", async (content) => {
    const { events, rejected } = await load(SALES, content);
    expect([events.length, rejected]).toEqual([content.split("\n").length - 1, []]);
  });

  test.each([
    "item,units,amount\npen,1,10\nink,2,20\n,3,30",
    "item,mean,amount\npen,4,10.25\nink,6,20.5\n,5,30.75",
    "units,amount,item\n4,10.25,pen\n7,20.5,ink\n11,30.75,",
    "id,item,amount\n1,pen,10\n2,ink,20\n3,Total,30",
  ])("the last row of %j is totals", async (content) => {
    expect((await load(SALES, content)).rejected).toEqual([expect.stringMatching(/^4: .* looks like totals/)]);
  });
});

describe("a file without a header", () => {
  const BANK = { fields: { at: { type: "time" }, amount: { type: "number" } } };

  test.each([
    "13.04.2025;Bakery;-3,50\n14.04.2025;Books;-20,00\n",
    '"04/13/2025","-3.50","*","","BAKERY"\n"04/14/2025","-20.00","*","","BOOKS"\n',
    "north,12\nsouth,7\n",
    "Apr 13 09:00:01 web sshd: closed\nApr 13 09:00:02 web sshd: opened\n",
  ])("is refused: %j", async (content) => {
    await expect(load(BANK, content)).rejects.toThrow(/no header.*--columns/);
  });

  test("is read whole once its columns are named", async () => {
    const { events } = await load(BANK, "13.04.2025;a, b, c;-3,50\n14.04.2025;d;-20\n", {
      columns: ["at", "shop", "amount"],
    });
    expect(events.map(({ amount }) => amount)).toEqual([-3.5, -20]);
  });

  test.each(["land,1990,2000\na,1,2", "land,1/22/20,1/23/20\na,1,2", "land,0,1,2\na,5,6,7"])(
    "is not %j",
    async (content) => {
      await expect(load(BANK, content)).rejects.toThrow('there is no column "at"');
    },
  );
});

test.each([
  ["at,wind\nTS,m/s\n,Avg\n2025-04-13 09:00:00,3\n", [3]],
  ["heat,wind\n°C,m/s\n20,3\n", [3]],
  ["heat,wind\nNA,NA\n20,3\n", [null, 3]],
])("rows of units are passed over, and no others: %j", async (content, winds) => {
  const { events, notes } = await load({ fields: { wind: { type: "number", missing: ["NA"] } } }, content);
  expect([events.map(({ wind }) => wind), notes.length]).toEqual([winds, 2 - winds.length]);
});

test("two columns with one name can both be read", async () => {
  const fields = { first: { type: "string", from: "unit" }, second: { type: "string", from: "unit #2" } };
  expect((await load({ fields }, "unit,n,unit\nkg,1,m")).events).toEqual([{ first: "kg", second: "m" }]);
});

test("an access log is a table, and its other lines are named", async () => {
  const fields = { time: { type: "time" }, path: { type: "string" }, bytes: { type: "integer" } };
  const log = String.raw`192.0.2.1 - ann [13/Apr/2025:09:11:00 +0200] "GET /a,b HTTP/1.1" 200 100 "-" "demo \"1\""
nginx: restarted
192.0.2.2 - - [13/Apr/2025:09:12:00 +0000] "\x16\x03" 400 -`;
  expect(await load({ fields }, log, { chunkSize: 9 })).toMatchObject({
    events: [
      { time: "2025-04-13T07:11:00.000Z", path: "/a,b", bytes: 100 },
      { path: String.raw`\x16\x03`, bytes: null },
    ],
    rejected: [naming("2: the line is not in the format")],
  });
});
