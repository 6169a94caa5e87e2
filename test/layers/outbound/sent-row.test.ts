import { expect, test } from "vitest";
import { compile } from "../../../config/compile.js";
import { keyIn, keyTextOf } from "../../../layers/outbound/sent-row.js";

const fields = { text: { type: "string" }, whole: { type: "integer" }, at: { type: "time" } };
const viewBy = (dimensions) =>
  compile({ streams: { s: { fields, views: { v: { dimensions, measures: { n: { op: "count" } } } } } } }).views[0];
const hour = { field: "at", grain: "hour" };

test("a row keeps its name when the dimensions change places", () => {
  const text = keyTextOf(viewBy({ b: "text", a: hour }), ["x", 0]);
  const swapped = viewBy({ a: hour, b: "text" });
  expect([keyTextOf(swapped, [0, "x"]), keyIn(swapped, text)]).toEqual([text, [0, "x"]]);
});

test.each([
  [{ a: "text" }, "42", { a: "whole" }],
  [{ a: "whole" }, 42, { a: "text" }],
  [{ a: "text" }, "2025-01-01", { a: hour }],
  [{ a: "text" }, "noon", { a: hour }],
  [{ a: { field: "at", part: "hour" } }, 14, { a: hour }],
  [{ a: "text" }, "x", { b: "text" }],
  [{ a: "text" }, "x", { a: "text", b: "text" }],
])("the row of %j at %j is none of %j", (before, cell, after) => {
  expect(keyIn(viewBy(after), keyTextOf(viewBy(before), [cell]))).toBeUndefined();
});
