export default {
  streams: {
    orders: {
      id: "id",
      mutable: { version: "rev" },
      fields: {
        rev: { type: "integer" },
        status: { type: "string" },
        country: { type: "string" },
        cents: { type: "integer" },
      },
      views: {
        summary: {
          dimensions: { status: "status", country: "country" },
          measures: { orders: { op: "count" }, cents: { op: "sum", field: "cents" } },
        },
      },
    },
  },
};
