import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { readAhead } from "../../runtime/read-ahead.js";

async function* counting(log, failAt) {
  try {
    for (let number = 0; number < 4; number++) {
      await nextTurn();
      if (number === failAt) throw new Error(`no ${number}`);
      log.push(`made ${number}`);
      yield number;
    }
  } finally {
    log.push("closed");
  }
}

test("the next item is made while one is used, and nothing goes on after the reader has left", async () => {
  const log = [];
  for await (const number of readAhead(counting(log))) {
    if (number === 1) break;
    await expect.poll(() => log).toEqual(["made 0", "made 1"]);
  }
  expect(log).toEqual(["made 0", "made 1", "made 2", "closed"]);
});

test("a failure comes after the items before it", async () => {
  const seen = [];
  const reading = async () => {
    for await (const number of readAhead(counting([], 2))) seen.push(await nextTurn(number));
  };
  await expect(reading()).rejects.toThrow("no 2");
  expect(seen).toEqual([0, 1]);
});
