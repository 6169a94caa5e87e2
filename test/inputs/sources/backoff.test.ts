import { expect, test } from "vitest";
import { Backoff } from "../../../inputs/sources/backoff.js";
import { SourceFailure } from "../../../inputs/sources/failure.js";

const NOW = Date.parse("2025-01-01T00:00:00Z");

test.each([
  ["network", [0, 0.25, 0.5, 0.75], 16],
  ["unavailable", [5, 10, 20, 40], 320],
  ["refused", [5, 10, 20, 40], 320],
  ["rate limit", [60, 120, 240, 480], 960],
])("%s waits %j seconds, and at most %i", (kind, first, longest) => {
  const backoff = new Backoff();
  const waits = Array.from({ length: 2000 }, () => backoff.after(new SourceFailure(kind, ""), NOW) / 1000);
  expect([waits.slice(0, 4), Math.max(...waits), waits.at(-1)]).toEqual([first, longest, longest]);
});

test.each([
  [{ "retry-after": "Wed, 01 Jan 2025 00:05:00 GMT" }, 300],
  [{ "retry-after": "1" }, 60],
  [{ "retry-after": "soon" }, 60],
  [{ "retry-after": "99999999999" }, 3600],
  [{ "x-rate-limit-remaining": "0", "x-rate-limit-reset": String(NOW / 1000 + 700) }, 700],
  [{ "x-rate-limit-remaining": "49", "x-rate-limit-reset": String(NOW / 1000 + 700) }, 60],
  [{ "x-ratelimit-remaining": "0", "x-ratelimit-reset": "2025-01-01T00:04:00.000000Z" }, 240],
])("a 429 with %j waits %i seconds", (headers, seconds) => {
  const failure = new SourceFailure("rate limit", "", (name) => headers[name]);
  expect(new Backoff().after(failure, NOW)).toBe(seconds * 1000);
});
