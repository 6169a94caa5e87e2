// Every key of the config, and every value of a key that has a choice. It is loaded and type-checked, and never served.
import { defineConfig } from "brackish";
import { tweetsStream } from "brackish/presets/tweets";

const orders = { op: "count" } as const;

export default defineConfig({
  streams: {
    orders: {
      description: "Orders.",
      id: "order.id",
      unpack: (record) => record.orders,
      access: { claim: "shop", field: "shop" },
      fields: {
        shop: { type: "string", from: "shop.name", description: "Who sold it." },
        tags: { type: "string", list: true, from: "items[].tag" },
        cents: { type: "integer", from: (order) => order.total * 100, version: 2 },
        weight: { type: "number" },
        gift: { type: "boolean" },
        placedAt: { type: "time", epoch: "seconds" },
        paidAt: { type: "time", epoch: "milliseconds" },
      },
      views: {
        sales: {
          description: "Sales.",
          where: {
            shop: { ne: "test", startsWith: "s", isNull: false },
            tags: { in: ["new", "sale"] },
            cents: { gt: 0, lt: 1_000_000 },
            weight: { gte: 0.5, lte: 100 },
          },
          dimensions: { shop: "shop", hour: { field: "placedAt", grain: "hour", description: "When." } },
          measures: {
            gifts: { op: "count", where: { gift: { eq: true } }, description: "Gifts." },
            revenue: { op: "sum", field: "cents" },
            least: { op: "min", field: "cents" },
            most: { op: "max", field: "cents" },
            mean: { op: "avg", field: "cents" },
            prices: { op: "distinct", field: "cents", approximate: true },
            heavy: { op: "percentile", field: "weight", p: 95 },
          },
          retention: "P30D",
          access: { claim: "shop", dimension: "shop" },
        },
        bySecond: { dimensions: { at: { field: "paidAt", grain: "second" } }, measures: { orders } },
        byMinute: { dimensions: { at: { field: "paidAt", grain: "minute" } }, measures: { orders } },
        byDay: { dimensions: { at: { field: "paidAt", grain: "day" } }, measures: { orders } },
        byWeek: { dimensions: { at: { field: "paidAt", grain: "week" } }, measures: { orders } },
        byMonth: { dimensions: { at: { field: "paidAt", grain: "month" } }, measures: { orders } },
        byYear: { dimensions: { at: { field: "paidAt", grain: "year" } }, measures: { orders }, access: "public" },
      },
    },
    reviews: { id: (review) => review.id, attach: { container: "reviews", database: "app" }, fields: {}, views: {} },
    tweets: {
      ...tweetsStream,
      access: "public",
      sources: {
        x: { tags: ["graphql"], address: "https://x.example", tokenEnv: "X_TOKEN" },
        bluesky: { address: "wss://jetstream.example" },
        mastodon: { address: "https://mastodon.example", tags: ["graphql"], local: true, tokenEnv: "MASTODON_TOKEN" },
      },
    },
  },
  limits: {
    bodyBytes: 32 * 1024 * 1024,
    recordsPerRequest: 250_000,
    eventBytes: 1_000_000,
    eventDepth: 100,
    rowsPerEvent: 100_000,
    queryBytes: 1024 * 1024,
    queryTokens: 10_000,
    queryDepth: 20,
    queryFields: 1000,
    queryAliases: 100,
    queryCost: 500_000,
    listLength: 10_000,
    requestsPerSecond: 2000,
    adminRequestsPerSecond: 100_000,
    sockets: 50_000,
    subscriptionsPerSocket: 1000,
    adminSubscriptionsPerSocket: 50_000,
    socketBufferBytes: 64 * 1024 * 1024,
    pingMilliseconds: 15_000,
    lagSeconds: 60,
    realtimeRows: 5_000_000,
    distinctValues: 5_000_000,
  },
  archive: "abfss://container@account.dfs.core.windows.net/archive",
  spark: {
    master: "yarn",
    deployMode: "cluster",
    conf: { "spark.executor.memory": "4g", "spark.executor.cores": 2, "spark.speculation": true },
    stallTimeout: "PT10M",
  },
});
