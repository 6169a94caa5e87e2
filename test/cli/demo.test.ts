import { expect, test } from "vitest";
import { EXAMPLES } from "../../cli/demo/examples.js";
import { startServer } from "../support/server.js";

const MINUTE = 60_000;

test("the demo's orders change, and its views follow their latest versions", async () => {
  const start = Date.UTC(2025, 3, 1);
  const ordersUntil = EXAMPLES.orders.eventsFrom(start);
  const early = ordersUntil(start + 5 * MINUTE);
  const later = ordersUntil(start + 20 * MINUTE);
  const latest = new Map([...early, ...later].map((order) => [order.orderId, order]));
  expect(early.map(({ orderId }) => latest.get(orderId).status)).toEqual(
    expect.arrayContaining(["shipped", "cancelled"]),
  );

  const server = await startServer(EXAMPLES.orders.config);
  expect(await server.ingest(early, "orders")).toMatchObject({ accepted: early.length });
  expect(await server.ingest(later, "orders")).toMatchObject({ accepted: later.length });
  const counted = [...latest.values()].filter(({ status }) => status !== "cancelled");
  const revenue = counted.reduce((cents, { total }) => cents + Math.round(100 * total), 0) / 100;
  expect(
    await server.data("{ orderTotals { nodes { orders revenue } } products(groupBy: []) { nodes { revenue } } }"),
  ).toEqual({
    orderTotals: { nodes: [{ orders: counted.length, revenue }] },
    products: { nodes: [{ revenue }] },
  });
});
