import { expect, test, vi } from "vitest";

/** Does items of a millisecond each, beside other work that takes `otherMs` a turn. Gives the items in each slice. */
async function slicesBeside(otherMs, kind, items, jobs = 1, run = (slices, ...task) => slices.each(...task)) {
  vi.resetModules(); // The thread's turns remember their pauses.
  const { TimeSlices } = await import("../../runtime/time-slices.js");
  let now = 0;
  vi.spyOn(performance, "now").mockImplementation(() => now);
  const slices = [[]];
  const takeTurn = () => {
    now += otherMs;
    slices.push([]);
    other = setImmediate(takeTurn);
  };
  let other = setImmediate(takeTurn);
  let next = 0;
  const job = () => run(TimeSlices[kind](), Array(items / jobs).keys(), () => (now++, slices.at(-1).push(next++)));
  await Promise.all(Array.from({ length: jobs }, job));
  clearImmediate(other);
  expect(slices.flat()).toEqual([...Array(items).keys()]);
  return slices.map(({ length }) => length);
}

test.each([
  ["background work is cut short on a quiet node", "background", 0, [1, 1, 1, 1, 0]],
  ["awaited work lets requests in on a quiet node", "awaited", 0, [10, 1, 1, 0]],
  ["awaited work keeps pace with long turns", "awaited", 200, [10, 13, 25, 36, 5]],
  ["awaited work does not repeat a long stall", "awaited", 5000, [10, 313, 500, 5]],
])("%s", async (_, kind, otherMs, lengths) => {
  const items = lengths.reduce((sum, length) => sum + length);
  expect(await slicesBeside(otherMs, kind, items)).toEqual(lengths);
});

test("background work starts gently, and then gets half of a busy thread", async () => {
  const lengths = await slicesBeside(20, "background", 2000);
  expect(lengths[1]).toBeLessThan(20 / 3);
  expect([lengths.at(-2), Math.max(...lengths)]).toEqual([20, 20]);
});

test("awaited jobs do not lengthen each other's slices", async () => {
  const [first, ...later] = await slicesBeside(4, "awaited", 1000, 5);
  expect([first, Math.max(...later)]).toEqual([50, 4]);
});

test("paced items that are all at hand still come in slices", async () => {
  const lengths = await slicesBeside(0, "background", 100, 1, async (slices, items, work) => {
    for await (const item of slices.paced(items)) work(item);
  });
  expect(Math.max(...lengths)).toBe(1);
});
