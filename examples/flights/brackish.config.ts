import { defineConfig } from "brackish";

const measures = {
  flights: { op: "count" },
  miles: { op: "sum", field: "distance" },
  meanDelay: { op: "avg", field: "delay" },
  worstDelay: { op: "max", field: "delay" },
} as const;

export default defineConfig({
  streams: {
    // A flight has no id here, so an import tells flights apart by their content.
    flights: {
      description: "Flights within the United States in 2001, from the Bureau of Transportation Statistics.",
      fields: {
        date: { type: "time", description: "The date and time. The source gives no zone, so it is read as UTC." },
        delay: { type: "integer", description: "Minutes late. Early is negative." },
        distance: { type: "integer", description: "Miles." },
        origin: { type: "string" },
        destination: { type: "string" },
      },
      views: {
        flightTotals: { measures },
        airports: { dimensions: { origin: "origin" }, measures },
        routes: { dimensions: { origin: "origin", destination: "destination" }, measures },
        flightsPerDay: { dimensions: { day: { field: "date", grain: "day" } }, measures },
        longDelays: {
          description: "Flights that were an hour late or more.",
          where: { delay: { gte: 60 } },
          dimensions: { origin: "origin", month: { field: "date", grain: "month" } },
          measures,
        },
      },
    },
  },
});
