import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { literal, withDuckDb } from "../../../runtime/duckdb.js";
import { scratch } from "../../support/scratch.js";
import { load } from "./importing.js";

async function parquetOf(select) {
  const folder = scratch();
  const path = join(folder, "data[1].bin");
  await withDuckDb(folder, new AbortController().signal, (db) =>
    db.run(
      `SET preserve_insertion_order = true; COPY (${select}) TO ${literal(path)} (FORMAT parquet, ROW_GROUP_SIZE 2048)`,
    ),
  );
  return { path, bytes: readFileSync(path) };
}

test("every value arrives intact, from a file, a pipe or gzip", async () => {
  const { path, bytes } = await parquetOf(`SELECT
    9007199254740993 AS "Order ID", 18446744073709551615::UBIGINT AS huge, 7::BIGINT AS small,
    1.500::DECIMAL(9, 3) AS price, 12345678901234567890.12::DECIMAL(38, 2) AS debt, 0.1::FLOAT AS ratio,
    'nan'::DOUBLE AS odd, TIMESTAMP '1969-12-31 23:59:59.123456' AS "at", TIMESTAMPTZ '2025-04-03 12:00:00+02' AS zoned,
    TIMESTAMP_NS '2025-04-03 10:00:00.123456789' AS fine, DATE '2025-04-03' AS "day", NULL::INT AS "none",
    [{ tag: 'a', sku: 9007199254740995 }, NULL] AS items, { city: 'Köln' } AS Customer, MAP { 'k': [1] } AS "map",
    'hi'::BLOB AS "blob", '00000000-0000-4000-8000-000000000001'::UUID AS "uuid"`);
  const fields = {
    at: { type: "time" },
    price: { type: "number" },
    city: { type: "string", from: "customer.city" },
    tags: { type: "string", list: true, from: "items[].tag" },
  };
  for (const [content, options] of [[bytes, { path }], [bytes], [gzipSync(bytes), { path: "unused" }]]) {
    const { ids, events, raw } = await load({ id: "orderId", fields }, content, options);
    expect([ids, events]).toEqual([
      ["9007199254740993"],
      [{ at: "1969-12-31T23:59:59.123Z", price: 1.5, city: "Köln", tags: ["a"] }],
    ]);
    expect(raw[0]).toEqual({
      orderId: "9007199254740993",
      huge: "18446744073709551615",
      small: 7,
      price: 1.5,
      debt: "12345678901234567890.12",
      ratio: 0.1,
      odd: "NaN",
      at: "1969-12-31T23:59:59.123456Z",
      zoned: "2025-04-03T10:00:00Z",
      fine: "2025-04-03T10:00:00.123456789Z",
      day: "2025-04-03",
      none: null,
      items: [{ tag: "a", sku: "9007199254740995" }, null],
      customer: { city: "Köln" },
      map: { k: [1] },
      blob: "aGk=",
      uuid: "00000000-0000-4000-8000-000000000001",
    });
  }
});

const COUNTED = { id: "id", fields: { n: { type: "integer" } } };

test("rows keep their order, so the first version of an id wins", async () => {
  const { bytes } = await parquetOf("SELECT range % 2 AS id, range AS n FROM range(10000)");
  expect(await load(COUNTED, bytes)).toMatchObject({ events: [{ n: 0 }, { n: 1 }], duplicates: 9998 });
});

test("a file that is cut off, damaged or lacks a column says so", async () => {
  const { bytes } = await parquetOf("SELECT range AS id, range AS n FROM range(20000)");
  const damaged = Buffer.from(bytes).fill(0xff, bytes.length >> 1, (bytes.length >> 2) * 3);
  for (const content of [bytes.subarray(0, 500), damaged])
    await expect(load(COUNTED, content)).rejects.toThrow("the Parquet file is cut off or damaged");
  await expect(load({ fields: { m: { type: "integer" } } }, bytes)).rejects.toThrow('no column "m"');
});
