import { seededRandom } from "../../presets/tweets/synthetic.js";

/** With their prices in cents, the best sellers first. */
const PRODUCTS = Object.entries({
  "Espresso beans": 1290,
  "Filter coffee": 990,
  "Green tea": 650,
  "Earl Grey": 590,
  Mug: 1100,
  "Paper filters": 349,
  Matcha: 2190,
  Teapot: 2890,
  "Hand grinder": 4450,
});
const COUNTRIES = ["DE", "FR", "NL", "CZ", "AT", "PL", "SE", "IT"];

/** What follows each status, and after how long on average. */
const STEPS: Partial<Record<string, { readonly status: string; readonly afterMs: number }>> = {
  placed: { status: "paid", afterMs: 300_000 },
  paid: { status: "shipped", afterMs: 900_000 },
  shipped: { status: "delivered", afterMs: 2_400_000 },
};
const CANCELLED_SHARE = 0.08;

const MS_PER_ORDER = 1500;

/** Business rises and falls over this long. */
const WAVE_MS = 23 * 60_000;

interface Order {
  readonly status: string;
  readonly updatedAt: string;
}

/**
 * Makes up the orders of `examples/orders`, from a time on. Each call of the result gives the versions that have come
 * about since the call before: new orders, and old ones in their next status.
 */
export function syntheticOrders(seed: number, start: number): (until: number) => object[] {
  const random = seededRandom(seed);
  const favouringFirst = <Choice>(choices: readonly Choice[]) =>
    choices[Math.floor(choices.length * random() ** 2)] as Choice;

  function placedAt(time: number) {
    const items = Array.from({ length: favouringFirst([1, 2, 3]) }, () => {
      const [product, cents] = favouringFirst(PRODUCTS);
      const quantity = favouringFirst([1, 2, 3]);
      return { product, quantity, amount: (quantity * cents) / 100 };
    });
    const total = Math.round(100 * items.reduce((sum, { amount }) => sum + amount, 0)) / 100;
    const at = new Date(time).toISOString();
    const customer = { country: favouringFirst(COUNTRIES) };
    return { orderId: `S-${time}`, status: "placed", placedAt: at, updatedAt: at, customer, items, total };
  }

  function lifeOf(order: Order): Order[] {
    const step = STEPS[order.status];
    if (!step) return [order];
    const status = order.status !== "shipped" && random() < CANCELLED_SHARE ? "cancelled" : step.status;
    const time = Date.parse(order.updatedAt) + step.afterMs * (0.2 + 1.6 * random());
    return [order, ...lifeOf({ ...order, status, updatedAt: new Date(time).toISOString() })];
  }

  let next = start;
  let coming: Order[] = [];
  return (until) => {
    while (next <= until) {
      coming.push(...lifeOf(placedAt(next)));
      next += Math.ceil(MS_PER_ORDER * (0.5 + random()) * (1 + 0.3 * Math.sin((2 * Math.PI * next) / WAVE_MS)));
    }
    const now = new Date(until).toISOString();
    const due = coming.filter(({ updatedAt }) => updatedAt <= now);
    coming = coming.filter(({ updatedAt }) => updatedAt > now);
    return due;
  };
}
