import { pino } from "pino";
import { expect, onTestFinished } from "vitest";
import { compile } from "../../../config/compile.js";
import { runSources } from "../../../inputs/sources/run-sources.js";
import { readSourceStatuses } from "../../../inputs/sources/status.js";
import { SqliteStore } from "../../../layers/store/sqlite/store.js";
import { tweetsStream } from "../../../presets/tweets/index.js";
import { textOf } from "../../../presets/tweets/post.js";
import { intercepted } from "../../support/layers.js";
import { manualClock } from "../../support/manual-clock.js";
import { TOKENS } from "./services.js";

/** A manual clock on which the pause that gathers a batch passes by itself, and which shows what is waited for. */
function testClock() {
  const manual = manualClock();
  const pending = new Set();
  const timesLeft = () => [...pending].map(({ due }) => due - manual.monotonic());
  return {
    ...manual,
    pending: timesLeft,
    after(milliseconds, callback) {
      if (milliseconds <= 100) return clearImmediate.bind(null, setImmediate(callback));
      const timer = { due: manual.monotonic() + milliseconds };
      pending.add(timer);
      const cancel = manual.after(milliseconds, () => (pending.delete(timer), callback()));
      return () => (pending.delete(timer), cancel());
    },
    /** Resolves once something is waiting for exactly this much more time. */
    awaited: (milliseconds) => expect.poll(timesLeft).toContain(milliseconds),
  };
}

/** A node with one source on the tweets preset. Set `around` to get between the source and the store. */
export function nodeWith(sources, environment = TOKENS, stream = tweetsStream) {
  const clock = testClock();
  const store = new SqliteStore({ file: ":memory:", clock, lanes: 1 });
  const logged = [];
  const context = {
    model: compile({ streams: { tweets: { ...stream, sources } } }),
    store: intercepted(store, (name, call, args) => node.around(name, call, args)),
    clock,
    log: pino({}, { write: (line) => logged.push(JSON.parse(line)) }),
  };
  let [stopping, running] = [];
  let waitsTaken = 0;

  const node = {
    clock,
    store,
    logged,
    around: (_, call) => call(),
    said: (pattern) => expect.poll(() => logged.map(({ msg }) => msg).join("\n")).toMatch(pattern),
    connected: (times = 1) =>
      expect.poll(() => logged.filter(({ msg }) => msg.endsWith(": connected.")).length).toBe(times),

    start() {
      stopping = new AbortController();
      running = runSources(context, stopping.signal, environment);
      return running;
    },

    stop() {
      stopping?.abort();
      return running;
    },

    /** Waits for the next failure, lets its back-off pass, and gives the length of that. */
    async backOff() {
      const waits = () => logged.filter((line) => "waitMs" in line);
      await expect.poll(() => waits().length).toBeGreaterThan(waitsTaken);
      const { waitMs } = waits()[waitsTaken++];
      if (waitMs > 0) await clock.awaited(waitMs);
      clock.advance(waitMs);
      return waitMs;
    },

    status: async () => (await readSourceStatuses({ ...context, store }, "tweets"))[0],

    async texts() {
      const [origin] = await store.master.origins("tweets");
      const feed = store.master.feed("tweets", origin);
      const texts = [];
      for (let page; (page = await feed.next(1000)).events.length > 0;) {
        texts.push(...page.events.map(({ json }) => textOf(JSON.parse(json))));
      }
      return texts;
    },

    holds: (...texts) => expect.poll(node.texts).toEqual(texts),
  };
  onTestFinished(async () => {
    await node.stop();
    await store.close();
  });
  return node;
}
