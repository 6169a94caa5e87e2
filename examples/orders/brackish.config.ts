import { defineConfig } from "brackish";

const measures = {
  revenue: { op: "sum", field: "total" },
  orders: { op: "count" },
  meanOrder: { op: "ratio", of: "revenue", to: "orders" },
} as const;

export default defineConfig({
  streams: {
    orders: {
      description: "Made-up orders of a coffee and tea shop.",
      id: "orderId",
      // An order counts once, as its latest update has it. A cancelled one counts nowhere.
      mutable: { version: "updatedAt", deletedWhen: { status: { eq: "cancelled" } } },
      fields: {
        placedAt: { type: "time" },
        updatedAt: { type: "time" },
        status: { type: "string" },
        country: { type: "string", from: "customer.country" },
        total: { type: "decimal", scale: 2, description: "In euros." },
        product: { type: "string", each: "items" },
        quantity: { type: "integer", each: "items" },
        amount: { type: "decimal", scale: 2, each: "items", description: "In euros, for the whole quantity." },
      },
      views: {
        orderTotals: { description: "All orders but the cancelled ones, in euros.", measures },
        salesOverTime: {
          description: "By when the order was placed.",
          dimensions: { minute: { field: "placedAt", grain: "minute" } },
          measures,
        },
        statuses: {
          description: "Where each order is now.",
          dimensions: { status: "status" },
          measures: { orders: { op: "count" }, revenue: { op: "sum", field: "total" } },
        },
        sales: {
          description: "Revenue by country.",
          dimensions: { country: "country", minute: { field: "placedAt", grain: "minute" } },
          measures,
        },
        products: {
          description: "Revenue by line item.",
          each: "items",
          dimensions: { product: "product", minute: { field: "placedAt", grain: "minute" } },
          measures: { revenue: { op: "sum", field: "amount" }, units: { op: "sum", field: "quantity" } },
        },
        orderSizes: {
          description: "Orders by their total, in steps of 20 euros.",
          dimensions: { size: { field: "total", bin: 20 } },
          measures: { orders: { op: "count" } },
        },
      },
    },
  },
});
