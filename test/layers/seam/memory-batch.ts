import { readStoredFields } from "../../../model/events/fields.js";
import { Fold } from "../../../model/events/fold.js";
import { storedOrder } from "../../../model/rows/order.js";
import { rowsOfNoEvents } from "../../../model/rows/rows.js";

/** An archive and an engine without files or DuckDB, for the runs that are about the store calls around them. */
export function memoryBatch() {
  const files = new Map();
  const archive = {
    isIntact: async () => true,
    prune: async () => undefined,
    async extend({ stream, generation, segments, pages }) {
      const [file, events] = [String(generation), []];
      for await (const page of pages) events.push(...page.map(({ json }) => readStoredFields(stream, json)));
      files.set(file, events);
      return [...segments, { file, events: events.length, setAside: 0 }];
    },
  };
  const engine = {
    async compute(job, publish) {
      const [{ views, segments }] = job.inputs;
      for (const view of views) {
        const fold = new Fold(view);
        for (const row of rowsOfNoEvents(view)) fold.addRow(row);
        for (const fields of segments.flatMap(({ file }) => files.get(file))) fold.addEvent(fields);
        await publish(view, (order) => [fold.rows().sort(storedOrder(view, order).compare)]);
      }
    },
  };
  return { archive, engine };
}
