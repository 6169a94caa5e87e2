/**
 * The chance of each fault, per request that it can strike, and a count of those that struck.
 *
 * throttle 429 · throttleOperation: 429 for one operation of a bulk request ·
 * unavailable 503 · timeout: no answer, whether or not the request took effect · lostReply: a write
 * takes effect and the connection is cut · gone: a 410 that is no split · early304: "nothing new" although there is ·
 * stale: a replica answers that is as far behind as the session allows · split, merge: just before a feed read
 */
export class Faults {
  chances = {};
  struck = {};
  #state = 1;

  set(chances, seed = 1) {
    this.chances = chances;
    this.#state = seed;
  }

  strikes(fault) {
    if (!(this.chances[fault] > this.random())) return false;
    this.struck[fault] = (this.struck[fault] ?? 0) + 1;
    return true;
  }

  below(bound) {
    return Math.floor(this.random() * bound);
  }

  random() {
    this.#state = (Math.imul(this.#state, 1_664_525) + 1_013_904_223) >>> 0;
    return this.#state / 2 ** 32;
  }
}
