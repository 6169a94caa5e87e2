// One small case for each kind of fault that fuzzing has led to, whatever the seed.
import { expect, test } from "vitest";
import { parseDuration } from "../../model/time/duration.js";
import { compilePath } from "../../model/values/path.js";
import { load } from "../inputs/files/importing.js";

const DEEP = `${"[".repeat(20_000)}1${"]".repeat(20_000)}`;
const tagged = { id: "id", fields: { tags: { type: "string", list: true } } };

test("a duration that rounds to nothing is refused", () => {
  expect(parseDuration("PT0.001S")).toBe(1);
  expect(() => parseDuration("PT0.0001S")).toThrow("is not a duration above zero");
});

test("a path that would overflow the stack is refused", () => {
  expect(() => compilePath(`items${"[]".repeat(50_000)}`)).toThrow("has more than 100 steps");
});

test("a deeply nested cell costs its row, for a reason that names it", async () => {
  const { ids, rejected } = await load(tagged, `id,tags\n1,a\n2,${DEEP}\n3,b\n`);
  expect({ ids, rejected }).toEqual({ ids: ["1", "3"], rejected: ["3: the JSON in a cell nests too deeply"] });
});

test("a deeply nested record is shown by its beginning", async () => {
  const { rejected } = await load(tagged, `[{"id": 1}, ${DEEP}]`);
  expect(rejected).toEqual([`1: expected a JSON object, found ${"[".repeat(60)}…`]);
});

test("a column's name cannot multiply the size of a file", async () => {
  await expect(load(tagged, `id,tags,${"x".repeat(1001)}\n1,a,b\n`)).rejects.toThrow("more than 1000 characters");
});

test("a header of 60,000 columns is checked for a repeated name", async () => {
  await expect(load(tagged, `id,tags${",".repeat(60_000)}tags\n`)).rejects.toThrow('the column "tags" twice');
});
