import { setImmediate as nextTurn } from "node:timers/promises";
import { intercepted } from "../../support/layers.js";

export class InjectedFault extends Error {}

/**
 * Runs simulated processes against one store, a single store call at a time, in an order drawn from a seed.
 *
 * `faultAt(call)` may make a call fail "before" or "after" it takes effect. With `crash`, that run of the process is
 * dead too: none of its later calls reach the store, and the process starts again with nothing in memory.
 */
export class Turnstile {
  calls = 0;
  #processes = [];
  #options;

  constructor(options) {
    this.#options = options;
  }

  /** `body(store)` is run again whenever it fails with an error that `tolerates` accepts. */
  spawn(name, body, view = (store) => store) {
    const process = { name, waiting: [], done: false, weight: 1 };
    this.#processes.push(process);
    const live = async () => {
      for (;;) {
        const life = { dead: false };
        try {
          return await body(
            intercepted(view(this.#options.store), (method, call) => this.#pass(process, life, method, call)),
          );
        } catch (error) {
          if (!this.#options.tolerates(error)) throw error;
        }
      }
    };
    live()
      .catch((error) => (process.error = error))
      .finally(() => (process.done = true));
  }

  async run() {
    const { roll, onTurn } = this.#options;
    for (;;) {
      do await nextTurn();
      while (!this.#processes.every(({ done, waiting }) => done || waiting.length > 0));
      const failed = this.#processes.find(({ error }) => error);
      if (failed) throw failed.error;
      const ready = this.#processes.filter(({ waiting }) => waiting.length > 0);
      if (ready.length === 0) return;

      // Uneven weights stall a process for a long stretch while others race ahead.
      if (this.calls % 40 === 0) for (const process of this.#processes) process.weight = roll.pick([0.02, 1, 1, 8]);
      let ticket = roll.next() * ready.reduce((sum, { weight }) => sum + weight, 0);
      const { waiting } = ready.find(({ weight }) => (ticket -= weight) <= 0) ?? ready[0];
      onTurn();
      await waiting.splice(roll.below(waiting.length), 1)[0]();
    }
  }

  #pass(process, life, method, call) {
    return new Promise((resolve, reject) => {
      process.waiting.push(async () => {
        const fail = () => reject(Object.assign(new InjectedFault(`${process.name}: ${method}`), { fatal: life.dead }));
        if (life.dead) return fail();
        const fault = this.#options.faultAt(this.calls++);
        life.dead = fault?.crash;
        if (fault?.when === "before") return fail();
        await call().then(fault ? fail : resolve, reject);
      });
    });
  }
}
