import { expect, test } from "vitest";
import { TimeSlices } from "../../layers/time-slices.js";

test("long work lets other work in, and still does each item once, in order", async () => {
  let otherRan = false;
  setImmediate(() => (otherRan = true));
  function* untilOtherRuns() {
    for (let item = 0; !otherRan && item < 10_000_000; item++) yield item;
    yield "last";
  }
  const done = [];
  await new TimeSlices().each(untilOtherRuns(), (item) => done.push(item));
  expect([otherRan, done.pop(), done.every((item, index) => item === index)]).toEqual([true, "last", true]);
});
