import { expect, test, vi } from "vitest";
import { Turnstile } from "../../runtime/turnstile.js";

/** Gives what was done in each turn of the event loop. `piece` passes the turnstile, and then takes a millisecond. */
async function turnsOf(work) {
  let now = 0;
  vi.spyOn(performance, "now").mockImplementation(() => now);
  const [turnstile, turns] = [new Turnstile(3), [[]]];
  const takeTurn = () => (turns.push([]), (other = setImmediate(takeTurn)));
  let other = setImmediate(takeTurn);
  await work(async (name) => {
    await turnstile.pass();
    now++;
    turns.at(-1).push(name);
  });
  clearImmediate(other);
  return turns;
}

test("a loop of short pieces lets other work in", async () => {
  const turns = await turnsOf(async (piece) => {
    for (const name of "abcdefg") await piece(name);
  });
  expect(turns.map((names) => names.join(""))).toEqual(["abc", "def", "g"]);
});

test("those who come too late for a turn keep their order", async () => {
  const turns = await turnsOf(async (piece) => {
    for (const name of "abc") await piece(name);
    await Promise.all([..."defghij"].map(piece));
  });
  expect(turns.map((names) => names.join(""))).toEqual(["abc", "def", "ghi", "j"]);
});
