import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { tweetsStream } from "../../presets/tweets/index.js";
import { literal, withDuckDb } from "../../runtime/duckdb.js";
import { load } from "../inputs/files/importing.js";
import { mutate, mutateText, nick } from "./mutate.js";
import { assertClear, unlessRefused } from "./verdict.js";

const fields = {
  at: { type: "time" },
  cents: { type: "integer" },
  weight: { type: "number" },
  gift: { type: "boolean" },
  tags: { type: "string", list: true },
  city: { type: "string", from: "customer.city" },
};

const ORDERS = [
  { id: 1, at: "22/04/2025 10:00", cents: 1234, weight: 1.5, gift: true, tags: ["a", "b"], customer: { city: "Köln" } },
  { id: "2", at: "03/04/2025", cents: -5, weight: null, gift: false, tags: [], customer: { city: 'say "hi"\n' } },
];

const ORDER_FILES = [
  ORDERS.map((order) => JSON.stringify(order)).join("\n"),
  JSON.stringify(ORDERS, null, 2),
  `window.orders.part0 = ${JSON.stringify(ORDERS)};`,
  'id,at,cents,weight,gift,tags,customer\n1,2025-04-03T10:00Z,"1,234",1.5,yes,"a, b","{""city"":""Köln""}"\n2,3/4/25,(5),,n,[\'a\'],{}\n',
  'sep=;\r\nOrders\r\n\r\nID;At;Cents;Weight;Gift;Tags;Customer City\r\n1;03.04.2025;1.234;1,5;1;a|b;"Kö\nln"\r\nTotal;;1.234;1,5;;;\r\n',
  "id\tat\tcents\tweight\tgift\ttags\tcustomer.city\n12.0\t1743674400\t5-\t1 234,5\tt\t{a,b}\tCafé\n",
];

const POST_FILES = [
  '{"id":1234567890123456789,"created_at":"Mon Dec 02 14:16:05 +0000 2019","text":"#a","entities":{"hashtags":[{"text":"a"}]}}\n{"delete":{}}',
  '{"data":[{"id":"1","text":"#a and #b","created_at":"2025-04-03T14:30:00Z"}],"meta":{"result_count":1}}',
  'Tweet ID,Date,Time,Text\n1,03/14/2025,2:16 PM,"#a, ""b"" #café"\n',
];

const CELLS = {
  at: ["2025-04-03T14:30:00+02:00", "03/04/2025 2:16 PM", "3.4.25", "December 2, 2019"],
  cents: ["1,234", "1 234 567", "(5)", "12,34,567", "1.2E3"],
  weight: ["1.234,5", "1'234.5", "−0.5", "5-"],
  gift: ["yes", "0"],
  tags: ["a, b", "a;b|c", '["a",1]', "['a', 'it\\'s', None]", '{a,"b c",NULL}'],
  customer: ['{"city":"Köln","floor":3}'],
};

const OPTIONS = {
  encoding: ["utf-8", "utf-16", "windows-1250", "gbk", "shift_jis"],
  dateOrder: ["dmy", "mdy", "ymd"],
  decimalMark: ["point", "comma"],
  listSeparator: [";", " "],
  ignoreIds: [true],
  allowMissing: [Object.keys(fields)],
};

const SAVED_AS = [
  (text) => text,
  (text) => text,
  (text) => Buffer.from(text, "latin1"),
  (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
];

/** The whole way of `brackish import`, up to the master. A file may be refused, and so may any of its records. */
async function importing(roll, stream, bytes) {
  const chosen = Object.entries(OPTIONS).filter(() => roll.chance(0.15));
  const options = Object.fromEntries(chosen.map(([name, values]) => [name, roll.pick(values)]));
  const chunkSize = bytes.length < 2000 ? roll.pick([3, 50, 65_536]) : 65_536;
  const outcome = await unlessRefused(["BAD_FILE"], () => load(stream, bytes, { ...options, chunkSize }));
  for (const rejection of outcome?.rejected ?? []) {
    assert.match(rejection, /^[1-9]\d*: /);
    assertClear(rejection);
  }
  return outcome?.accepted > 0;
}

const orders = (roll) => (roll.chance(0.7) ? { id: "id", fields } : { fields });

function damagedFile(roll, samples) {
  const bytes = mutate(roll, roll.pick(SAVED_AS)(roll.pick(samples)));
  // A long stretch inside gzip could unpack to a hundred megabytes, which is slow for a good reason.
  return roll.chance(0.1) ? nick(roll, gzipSync(bytes)) : bytes;
}

let parquet;
async function parquetIn(folder) {
  const path = join(folder, "sample.parquet");
  const rows = `SELECT range AS id, TIMESTAMP '2025-04-03 10:00' AS "at", 5 AS cents, 1.5::DECIMAL(9, 3) AS weight,
    true AS gift, ['a', 'b'] AS tags, { city: 'Köln', since: DATE '2020-01-01' } AS customer FROM range(3)`;
  await withDuckDb(folder, new AbortController().signal, (db) =>
    db.run(`COPY (${rows}) TO ${literal(path)} (FORMAT parquet, COMPRESSION uncompressed)`),
  );
  return readFileSync(path);
}

export const FILE_TARGETS = {
  files: {
    cases: 400,
    make: (roll) => damagedFile(roll, ORDER_FILES),
    check: (bytes, roll) => importing(roll, orders(roll), bytes),
  },
  posts: {
    cases: 150,
    make: (roll) => damagedFile(roll, POST_FILES),
    check: (bytes, roll) => importing(roll, tweetsStream, bytes),
  },
  // A sound table, so that the damage reaches the readers of cells.
  cells: {
    cases: 300,
    make(roll) {
      const damaged = roll.pick(Object.keys(CELLS));
      const cell = ([name, samples]) => (name === damaged ? mutateText(roll, samples) : samples[0]);
      const row = () => Object.entries(CELLS).map((column) => `"${cell(column).replaceAll('"', '""')}"`);
      return [Object.keys(CELLS), row(), row()].map((cells) => cells.join(",")).join("\n");
    },
    check: (text, roll) => importing(roll, { fields }, Buffer.from(text)),
  },
  parquet: {
    cases: 15,
    // Most edits shift the file's offsets, and are noticed at once. Bytes changed in place get further.
    async make(roll) {
      const bytes = Buffer.from((parquet ??= await parquetIn(process.cwd())));
      roll.times(roll.below(3), () => (bytes[roll.below(bytes.length)] = roll.below(256)));
      return roll.chance(0.2) ? mutate(roll, bytes) : bytes;
    },
    check: (bytes, roll) => importing(roll, orders(roll), bytes),
  },
};
