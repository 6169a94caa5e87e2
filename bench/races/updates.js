// Random updates of orders, against PostgreSQL keeping the same summary in its upsert. Brackish refreshes by its
// defaults, and the clock runs until its last refresh has ended.
import { deepStrictEqual } from "node:assert";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { resultOf } from "../client.js";
import { untilRefreshed } from "../contestants.js";
import { BULK_EVENTS, sendInBulk } from "../load.js";
import { startPostgres } from "../peers/postgres.js";
import { BRACKISH, seconds, startPeer, startServer } from "../processes.js";

const CONFIG = fileURLToPath(new URL("orders.config.js", import.meta.url));
const SUMMARY = "{ summary(first: 1000) { nodes { status country orders cents } } }";
const STATUSES = ["placed", "paid", "shipped", "delivered", "returned"];
const COUNTRIES = 40;

/** Synthetic orders. A version's content follows from its number and revision, so only the revisions are kept. */
class Orders {
  #revisions;
  #state = 1;

  constructor(records) {
    this.#revisions = new Uint16Array(records);
  }

  inserts() {
    return this.#bodies(this.#revisions.length, (number) => number);
  }

  updates(amount) {
    return this.#bodies(amount, () => (this.#state = (this.#state * 48_271) % 2_147_483_647) % this.#revisions.length);
  }

  async check({ url }) {
    const groups = new Map();
    for (let number = 0; number < this.#revisions.length; number++) {
      const { status, country, cents } = this.#present(number);
      const [orders, total] = groups.get(`${status} ${country}`) ?? [0, 0];
      groups.set(`${status} ${country}`, [orders + 1, total + cents]);
    }
    const { nodes } = await resultOf(url, SUMMARY);
    deepStrictEqual(new Map(nodes.map((row) => [`${row.status} ${row.country}`, [row.orders, row.cents]])), groups);
  }

  #present(number) {
    const rev = this.#revisions[number];
    const status = STATUSES[(number + rev) % STATUSES.length];
    return { id: `order-${number}`, rev, status, country: `c${number % COUNTRIES}`, cents: (number * rev) % 9973 };
  }

  *#bodies(amount, pick) {
    for (let start = 0; start < amount; start += BULK_EVENTS) {
      const lines = Array.from({ length: Math.min(BULK_EVENTS, amount - start) }, (_, offset) => {
        const number = pick(start + offset);
        this.#revisions[number]++;
        return `${JSON.stringify(this.#present(number))}\n`;
      });
      yield lines.join("");
    }
  }
}

export async function* updates({ events: records, folder, profile }) {
  const startBrackish = (name) =>
    startServer(BRACKISH, "serve", "--port", "0", "--config", CONFIG, "--data", join(folder, name));

  const ours = await startBrackish("usual");
  const { rate, orders } = await rateOfUpdates(ours, records, records, {
    settle: () => untilRefreshed(ours, "summary"),
  });
  await profile("updates", ours, () => sendInBulk(ours.url, orders.updates(records / 5), "orders"));
  await ours.stop();

  const database = await startPostgres();
  const peer = await startPeer("postgres-upsert", database.socketFolder);
  const theirs = await rateOfUpdates(peer, records, records, { afterLoad: database.vacuum });
  await peer.stop().then(database.stop);
  const among = (amount) => `Random updates among ${amount.toLocaleString("en")} records (a second)`;
  yield { work: among(records), ours: rate, peer: ["PostgreSQL's upsert", theirs.rate], atLeast: 1 };

  const large = await startBrackish("large");
  const amongMore = await rateOfUpdates(large, 10 * records, records / 2, {
    settle: () => untilRefreshed(large, "summary"),
  });
  const memory = await large.probe("memory");
  await large.stop();
  yield { work: among(10 * records), ours: amongMore.rate, peer: ["a tenth the size", rate], atLeast: 0.7 };
  yield { work: "Peak memory, loading and updating them (MB)", ours: memory, peer: ["1 GB", 1000], atMost: 1 };
}

async function rateOfUpdates(server, records, amount, { settle = () => undefined, afterLoad = settle }) {
  const orders = new Orders(records);
  await sendInBulk(server.url, orders.inserts(), "orders");
  await afterLoad();
  const bodies = [...orders.updates(amount)];
  const took = await seconds(() => sendInBulk(server.url, bodies, "orders").then(settle));
  await orders.check(server);
  return { rate: amount / took, orders };
}
