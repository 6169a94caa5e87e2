import { expect, test } from "vitest";
import { compile } from "../../config/compile.js";
import { readFields } from "../../model/events/fields.js";
import { parseTime } from "../../model/time/parse-time.js";
import { binning } from "../../model/values/decimal.js";

const read = (field, event) =>
  readFields(compile({ streams: { s: { id: "id", fields: { x: field }, views: {} } } }).streams[0], event)[0];

test.each([
  [{ type: "string", from: "a.b" }, { a: { b: "deep" } }, "deep"],
  [{ type: "string", from: "a.b" }, { "a.b": "flat" }, "flat"],
  [{ type: "string", from: "a.b" }, { a: null }, null],
  [{ type: "string", from: "a.toString" }, { a: {} }, null],
  [{ type: "string", from: "a[1].b" }, { a: [{ b: 1 }, { b: 2 }] }, "2"],
  [{ type: "string", list: true, from: "a[].b[]" }, { a: [{ b: ["x", null] }, {}, { b: ["y"] }] }, ["x", "y"]],
  [{ type: "string", list: true }, { x: "alone" }, ["alone"]],
  [{ type: "string", list: true }, {}, []],
  [{ type: "string" }, { x: "" }, ""],
  [{ type: "string" }, { x: "cut \ud83c" }, "cut \ufffd"],
  [{ type: "integer" }, { x: " 42 " }, 42],
  [{ type: "integer" }, { x: "" }, null],
  [{ type: "number" }, { x: -0 }, 0],
  [{ type: "decimal", scale: 2 }, { x: 1.005 }, 1.01],
  [{ type: "decimal", scale: 2 }, { x: " -0.125 " }, -0.13],
  [{ type: "decimal", scale: 2 }, { x: "1.00499999999999999999" }, 1],
  [{ type: "decimal", scale: 2 }, { x: { $numberDecimal: "5e-3" } }, 0.01],
  [{ type: "decimal", scale: 2 }, { x: -1e-7 }, 0],
  [{ type: "decimal", scale: 2 }, { x: "9999999999999.99" }, 9999999999999.99],
  [{ type: "decimal", scale: 2, missing: [0] }, { x: 0.001 }, 0],
  [{ type: "number", missing: ["NA", -200] }, { x: "-200.0" }, null],
  [{ type: "number", missing: ["NA"], default: 0 }, { x: " NA " }, 0],
  [{ type: "time", missing: [0] }, { x: "0" }, null],
  [{ type: "string", list: true, missing: ["-"], default: "none" }, { x: ["-"] }, ["none"]],
  [{ type: "integer", each: "a.b" }, { a: { b: [{ x: 1 }, null, {}, { x: 1 }] } }, [1, null, 1]],
  [{ type: "integer", each: "a[].b" }, { a: [{ b: [{ x: 1 }] }, { b: { x: 2 } }] }, [1, 2]],
  [{ type: "integer", each: "a", from: (item, event) => item * event.rate }, { a: [1, 2], rate: 3 }, [3, 6]],
  [{ type: "integer", each: "a" }, {}, []],
  [{ type: "boolean" }, { x: "FALSE" }, false],
  [{ type: "boolean" }, { x: "Yes" }, true],
  [{ type: "time", epoch: "milliseconds" }, { x: 1500 }, 1500],
  [{ type: "time", from: (event) => new Date(event.at) }, { at: 7 }, 7],
])("reads %j from %j", (field, event, expected) => {
  expect(read(field, event)).toEqual(expected);
});

test.each([
  [{ type: "integer" }, 1.5, "1.5 is not an integer"],
  [{ type: "integer" }, "9007199254740993", "is beyond 2^53"],
  [{ type: "integer" }, "0x10", "is not a number"],
  [{ type: "number" }, "1,5", '"1,5" is not a number'],
  [{ type: "number" }, true, "true is not a number"],
  [{ type: "number" }, 1e308, "is beyond 1e+290"],
  [{ type: "string" }, ["a"], '["a"] is not a string'],
  [{ type: "boolean" }, "maybe", "neither true nor false"],
  [{ type: "string", list: true }, Array(1001).fill("a"), "the limit is 1000"],
  [{ type: "string", from: () => Promise.reject(new Error("late")) }, 1, "must be synchronous"],
  [{ type: "string", from: (event) => event.no.such }, 1, "field x: Cannot read properties of undefined"],
])("refuses a bad value for %j (%#)", (field, x, message) => {
  expect(() => read(field, { x })).toThrow(message);
});

test.each([
  "2019-12-22T14:16:00Z",
  "2019-12-22T14:16:00.000000Z",
  "2019-12-22T19:46+05:30",
  "2019-12-22 14:16:00 +0000",
  "2019-12-22 06:16:00 PST",
  "2019/12/22 14:16",
  "Sun Dec 22 14:16:00 +0000 2019",
  "Sun, 22 Dec 2019 14:16:00 GMT",
  "December 22, 2019 at 02:16PM",
  "22.12.2019 14:16",
  "Dec. 22nd, 2019 14:16",
  "22/Dec/2019 14:16",
  "2019年12月22日 14:16",
  "20191222T141600Z",
  "12/22/2019 2:16 PM",
  "22/12/2019 14:16",
  1577024160,
  "1577024160000",
])("reads the time %j", (spelling) => {
  expect(parseTime(spelling)).toBe(Date.UTC(2019, 11, 22, 14, 16));
});

test.each([
  ["2019-02-30", "is not a time"],
  ["2019-13-01", "is not a time"],
  ["2019-01-01T25:00:00Z", "is not a time"],
  ["1 Foo 2019", "is not a time"],
  ["12/22/19", "is not a time"],
  ["03/04/2025", "could be day first or month first"],
  ["2019-01-01 10:00 IST", "unknown or ambiguous"],
  ["20191222", "unit of the time 20191222 is unclear"],
])("does not guess at %j", (spelling, message) => {
  expect(() => parseTime(spelling)).toThrow(message);
});

test("the spelling of toISOString reads as the same time in lower case does, or is refused alike", () => {
  const outcome = (text) => {
    try {
      return parseTime(text);
    } catch {
      return "refused";
    }
  };
  const days = ["01-01", "02-28", "02-29", "02-30", "04-31", "12-31", "12-32", "13-01", "00-01", "01-00"];
  const clocks = ["00:00:00", "23:59:59.999", "24:00:00", "12:60:00", "23:59:60"];
  const texts = ["0000", "0001", "0099", "1970", "2024", "2025", "9999"].flatMap((year) =>
    days.flatMap((day) => clocks.map((clock) => `${year}-${day}T${clock}Z`)),
  );
  expect(texts.map(outcome)).toEqual(texts.map((text) => outcome(text.toLowerCase())));
  expect(["2024-02-29T00:00:00Z", "2025-02-29T00:00:00Z"].map(outcome)).toEqual([Date.UTC(2024, 1, 29), "refused"]);
});

test.each([
  [{ type: "decimal", scale: 2 }, { x: 1e13 }, "a decimal has up to 15 digits, so 13 before the point"],
  [{ type: "number", missing: ["NA"] }, { x: "n/a" }, '"n/a" is not a number'],
  [{ type: "string", each: "items" }, { items: "mug" }, '"items" is "mug", not an array'],
])("%j refuses %j", (field, event, message) => {
  expect(() => read(field, event)).toThrow(message);
});

test.each([
  [0.1, 0.3, 0.3],
  [0.1, 0.29999999999999993, 0.2],
  [0.3, 0.8999999999999999, 0.6],
  [2.5, -0.1, -2.5],
  [10, -5e-324, -10],
  [1e-9, 1e290, 1e290],
])("with bins of %d, %d goes under %d", (width, value, edge) => {
  expect(binning(width)(value)).toBe(edge);
});
