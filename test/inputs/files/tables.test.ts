import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { tweetsStream } from "../../../presets/tweets/index.js";
import { load } from "./importing.js";

const ORDERS = {
  id: "orderId",
  fields: {
    placedAt: { type: "time" },
    city: { type: "string", from: "customer.city" },
    tags: { type: "string", list: true, from: "items[].tag" },
    price: { type: "number" },
  },
};
const HEADER = "orderId,placedAt,customer.city,items[].tag,price";
const ROWS = '1,2025-04-03 10:00,Köln,"a,b",1234.5\n2,2025-04-22 14:30,Nice,,-0.25\n';
const CLEAN = `${HEADER}\n${ROWS}`;
const EVENTS = [
  { placedAt: "2025-04-03T10:00:00.000Z", city: "Köln", tags: ["a", "b"], price: 1234.5 },
  { placedAt: "2025-04-22T14:30:00.000Z", city: "Nice", tags: [], price: -0.25 },
];
const GERMAN = `${HEADER.replaceAll(",", ";")}\r\n1;03.04.2025 10:00;Köln;a, b;1.234,5\r\n2;22.04.2025 14:30;Nice;;-0,25\r\n`;

test.each(
  Object.entries({
    "the clean file": CLEAN,
    "a German spreadsheet's": Buffer.from(`sep=;\r\n${GERMAN}`, "latin1"),
    "Excel's Unicode text, gzipped": gzipSync(Buffer.from(`\ufeff${GERMAN.replaceAll(";", "\t")}`, "utf16le")),
    "names as words": `Order ID , PLACED_AT,Customer City,Items Tag,Price\n${ROWS}`,
    "details above the header": `Orders,April,by,Ann,Lee\nExported,2025-05-01,,,\n,,,,\n${CLEAN}`,
    "spaces around cells": CLEAN.replace(',Köln,"a,b",', ' ,  Köln , "a,b" , '),
    "days first, settled by a later row": CLEAN.replace("2025-04-03", "03/04/2025").replace("2025-04-22", "22/04/2025"),
    "months first and short years": CLEAN.replace("2025-04-03", "4/3/25").replace(
      "2025-04-22 14:30",
      "4/22/25 2:30 PM",
    ),
    "an accountant's numbers": CLEAN.replace("1234.5", '"1,234.50"').replace("-0.25", "(0.25)"),
    "a typesetter's numbers": GERMAN.replace("1.234", "1\u202f234").replace("-0", "−0"),
    "a data frame's": `,${HEADER}\n0,1.0,2025-04-03 10:00,Köln,"['a', 'b']",1234.5\n1,2.0,2025-04-22 14:30,Nice,[],-0.25`,
    "accents as macOS stores them": CLEAN.normalize("NFD"),
    "two files joined": CLEAN.replace("\n2,", `\n\ufeff${HEADER}\n2,`),
    "JSON in its cells": `orderId\tplacedAt\tcustomer\titems\tprice
      1\t2025-04-03 10:00\t{"city":"Köln"}\t[{"tag":"a"},{"tag":"b"}]\t1234.5
      2\t2025-04-22 14:30\t{"city":"Nice"}\t\t-0.25`,
    "JSON with days first": String.raw`{"orderId":1,"placedAt":"03\/04\/2025 10:00","customer":{"city":"Köln"},"items":[{"tag":"a"},{"tag":"b"}],"price":1234.5}
      {"orderId":2,"placedAt":"22/04/2025 14:30","customer":{"city":"Nice"},"price":-0.25}`,
  }),
)("%s gives the same events", async (_, content) => {
  for (const chunkSize of [5, 1 << 16]) {
    expect(await load(ORDERS, content, { chunkSize })).toMatchObject({ ids: ["1", "2"], events: EVENTS, rejected: [] });
  }
});

/** The values of one column, and then the reasons for the rows that were rejected. */
async function column(field, cells, { delimiter = ",", ...options } = {}) {
  const csv = [`id${delimiter}x`, ...cells.map((cell, id) => `${id}${delimiter}"${cell.replaceAll('"', '""')}"`)];
  const { events, rejected } = await load({ id: "id", fields: { x: field } }, csv.join("\n"), options);
  return [...events.map(({ x }) => x), ...rejected];
}
const naming = (text) => expect.stringContaining(text);
const day = (date) => `${date}T00:00:00.000Z`;

test.each([
  ["number", ["1,234", "2,5"], {}, [1.234, 2.5]],
  ["number", ["1,234", "2.5"], {}, [1234, 2.5]],
  ["number", ["1.234", "1.000.000"], {}, [1234, 1e6]],
  ["number", ["1.234"], {}, [1.234]],
  ["number", ["1,234", "7"], {}, [7, naming("--decimal-mark point for 1234, or --decimal-mark comma for 1.234")]],
  ["number", ["1.234"], { delimiter: ";" }, [naming("--decimal-mark")]],
  ["number", ["1,5", "2.5", "1.234"], {}, [1.5, 2.5, naming("--decimal-mark")]],
  ["number", ["1,234", "1.5"], { decimalMark: "comma" }, [1.234, naming("does not fit --decimal-mark comma")]],
  ["number", ["12,34,567.5", "1'000", "5-", "0,125", "1,5E3"], {}, [1234567.5, 1000, -5, 0.125, 1500]],
  ["number", ["1,2,3", "10²", "5 kg", "-"], {}, Array(4).fill(naming("is not a number"))],
  [
    "number",
    [" $1,200.50 ", " $-   ", "$(200.00)", "($3)", "-$0.50", "$-1", "7"],
    {},
    [1200.5, 0, -200, -3, -0.5, -1, 7],
  ],
  ["number", ["$1,200", "$0.125"], {}, [1200, 0.125]],
  ["number", ["$1,200"], {}, [1200]],
  ["number", ["-1.234,50 €", "EUR 2", "3€"], {}, [-1234.5, 2, 3]],
  ["number", ["$1", "€2", "$3"], {}, [1, 3, naming('"€2" is in another currency than the "$" before it')]],
  ["number", ["ABC 12", "$1 €", "$"], {}, Array(3).fill(naming("is not a number"))],
  ["time", ["13-Apr-25", "04/14/2025 as of 04/11/2025"], {}, [day("2025-04-13"), day("2025-04-14")]],
  ["integer", ["1,234", "1,000"], {}, [1234, 1000]],
  ["integer", ["1,000"], {}, [naming("--decimal-mark")]],
  ["integer", ["1.234"], {}, [naming("not an integer")]],
  ["integer", ["1.23457E+11"], {}, [naming("a spreadsheet has rounded")]],
  ["string", ["1,234", "03/04/2025", " a ", "1.2E+18"], {}, ["1,234", "03/04/2025", " a ", naming("has rounded")]],
  ["time", ["03/04/2025", "04/04/2025"], {}, [day("2025-04-04"), naming("--date-order dmy for 2025-04-03")]],
  ["time", ["03/04/2025", "13/04/2025"], { dateOrder: "mdy" }, [day("2025-03-04"), naming("does not fit")]],
  ["time", ["13/01/2025", "01/13/2025", "03/04/2025"], {}, [day("2025-01-13"), day("2025-01-13"), naming("ambiguous")]],
  ["time", ["03.04.2025"], {}, [day("2025-04-03")]],
  ["time", ["03.04.2025", "03.22.2025"], {}, [day("2025-03-04"), day("2025-03-22")]],
  ["time", ["22/12/19"], {}, [naming("--date-order ymd for 2022-12-19")]],
  ["time", ["45720.5"], {}, [naming("spreadsheet's count of days")]],
])("a %s column of %j with %j", async (type, cells, options, expected) => {
  expect(await column({ type }, cells, options)).toEqual(expected);
});

test.each([
  [["a|b", "c", '["d, e"]', "{f,g}", `['h', "it's"]`], {}, [["a", "b"], ["c"], ["d, e"], ["f", "g"], ["h", "it's"]]],
  [["Lee, A", "Lee, A; Wu, B"], {}, Array(2).fill(naming("--list-separator"))],
  [["Lee, A", "Lee, A; Wu, B"], { listSeparator: ";" }, [["Lee, A"], ["Lee, A", "Wu, B"]]],
])("lists like %j with %j", async (cells, options, expected) => {
  expect(await column({ type: "string", list: true }, cells, options)).toEqual(expected);
});

test("the last of many rows settles the first, in another column too, and their order stays", async () => {
  const rows = Array.from({ length: 9000 }, (_, id) => `${id},01/02/2025,${id === 8999 ? 28 : 1}/02/2025`);
  const fields = { from: { type: "time" }, to: { type: "time" } };
  const { ids, events } = await load({ id: "id", fields }, ["id,from,to", ...rows].join("\n"));
  expect(ids).toEqual(rows.map((_, id) => String(id)));
  expect(new Set(events.map(({ from }) => from))).toEqual(new Set([day("2025-02-01")]));
});

test.each([
  ["Weight\n1,5\n2\n\n2,25\n", "number", [1.5, 2, 2.25]],
  ["Scale 4\nweight\n1.5\n", "number", [1.5]],
  ['weight\nlight, very\nheavy, very\n"so, so"\n', "string", ["light, very", "heavy, very", "so, so"]],
])("reads the one column of %j", async (content, type, expected) => {
  const { events } = await load({ fields: { weight: { type } } }, content);
  expect(events.map(({ weight }) => weight)).toEqual(expected);
});

test("a row of totals is rejected only at the end", async () => {
  const { events, rejected } = await load({ fields: { n: { type: "integer" } } }, "name,n\ntotal,1\nb,2\nTotal,3\n");
  expect([events, rejected]).toEqual([[{ n: 1 }, { n: 2 }], [naming("4: this last row looks like totals")]]);
});

describe("what a file lacks", () => {
  test("a field's column stops the import, unless that is allowed", async () => {
    const content = CLEAN.replace("price", "amount");
    await expect(load(ORDERS, content)).rejects.toThrow(/no column "price".*"amount".*--allow-missing price/);
    expect((await load(ORDERS, content, { allowMissing: ["price"] })).events[0]).toEqual({ ...EVENTS[0], price: null });
  });

  test("so does a missing or rounded id, unless ids are ignored", async () => {
    const [unnamed, rounded] = [CLEAN.replace("orderId", "n"), CLEAN.replace(/^\d/gm, "1.2E+18")];
    await expect(load(ORDERS, unnamed)).rejects.toThrow(/no column "orderId" for the id.*--ignore-ids/);
    expect((await load(ORDERS, rounded)).rejected).toEqual(
      Array(2).fill(expect.stringMatching(/lost digits.*--ignore-ids/)),
    );
    for (const content of [unnamed, rounded])
      expect((await load(ORDERS, content, { ignoreIds: true })).events).toEqual(EVENTS);
  });

  test("neither of two columns that are alike is guessed at", async () => {
    await expect(load({ fields: { city: { type: "string" } } }, "City,CITY\na,b")).rejects.toThrow('no column "city"');
  });

  test("a function finds its columns as a path does", async () => {
    const fields = {
      total: { type: "number", from: (event) => event.unitPrice * event.amount },
      weight: { type: "number", from: (event) => event.kg },
      own: { type: "number", from: (event) => event.tax.replaceAll(".", "").replace(",", ".") },
    };
    const { events } = await load({ fields }, "Unit price;AMOUNT;Kg;tax\n3;4;1,5;1.000,5");
    expect(events).toEqual([{ total: 12, weight: 1.5, own: 1000.5 }]);
    await expect(load({ fields }, "Unit price;amount;tax\n3;4;1")).rejects.toThrow('no column "kg"');
    expect((await load({ fields }, "Unit price;kg;tax\n3;4;1")).notes).toEqual([naming('the column "amount"')]);
  });

  test.each([
    ['{"Customer":{"City":"Köln"},"price":1}', 'reads "customer.city", and the records have "Customer.City"'],
    ['{"orders":[{"price":1}]}', "give the stream an unpack function"],
  ])("JSON like %s is refused", async (content, message) => {
    await expect(load({ fields: ORDERS.fields }, content)).rejects.toThrow(message);
  });
});

describe("posts", () => {
  test("get their date order from other rows, and their text stays", async () => {
    const content = "Report\n\nTweet ID;Date;Time;Text\n1;03/04/2025;10:00;03/04/2025\n2;22/04/2025;11:00;#é";
    expect(await load(tweetsStream, content)).toMatchObject({
      events: [
        { createdAt: "2025-04-03T10:00:00.000Z", text: "03/04/2025" },
        { createdAt: "2025-04-22T11:00:00.000Z", hashtags: ["é"] },
      ],
      notes: ["no column gives the field lang"],
    });
  });

  test("without an id column each count, but an empty id is rejected", async () => {
    expect(await load(tweetsStream, "text\n#a, b\n#a, b\n")).toMatchObject({
      events: Array(2).fill({ hashtags: ["a"] }),
      notes: expect.arrayContaining([naming("no column gives an id")]),
    });
    expect((await load(tweetsStream, "id,text\n,#a")).rejected).toEqual([naming("no id")]);
  });

  test("are not made of a table of something else", async () => {
    const outcome = await load(tweetsStream, "date,delay\n2001-01-01,5");
    expect(outcome).toMatchObject({ accepted: 0, rejected: [naming("no column holds the text")] });
  });
});
