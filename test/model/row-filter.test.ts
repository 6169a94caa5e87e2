import { expect, test } from "vitest";
import { keyRanges } from "../../layers/query/key-ranges.js";
import { rowTest } from "../../model/rows/row-filter.js";
import { contextFor } from "../support/layers.js";
import { orders } from "../support/orders.js";

test("an or of one column's values reads just those keys, and any other or keeps its meaning", () => {
  const [country, hour] = contextFor(orders).model.views.find(({ name }) => name === "sales").dimensions;
  const anyOf = (...tests) => [{ or: tests.map(([column, condition]) => [{ column, condition }]) }];
  const rows = ["a", "A", "b", "c", null].map((name, place) => [name, place]);
  const passing = (where) => rows.filter(rowTest(where)).map(([name]) => name);

  const listed = anyOf([country, { eq: "c" }], [country, { eq: "a" }]);
  expect(passing(listed)).toEqual(["a", "c"]);
  expect(keyRanges(listed).map(({ from }) => from)).toEqual([["a"], ["c"]]);
  expect(passing(anyOf([country, { eq: "c" }], [country, { eq: "a", ignoreCase: true }]))).toEqual(["a", "A", "c"]);
  expect(passing(anyOf([country, { eq: "c" }], [country, { isNull: true }]))).toEqual(["c", null]);
  expect(passing(anyOf([country, { eq: "c" }], [hour, { eq: 2 }]))).toEqual(["b", "c"]);
  expect(passing(anyOf())).toEqual([]);
});
