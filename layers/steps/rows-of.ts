import type { FieldValue, FieldValues, Row, RowsStep } from "../../model/definitions/model.js";
import { readField } from "../../model/events/fields.js";
import { Fold } from "../../model/events/fold.js";
import { KEY_COLUMN, unpacked } from "../../model/events/set-aside.js";
import { lengthOfChange } from "../../model/rows/change.js";
import { objectOf } from "../../model/rows/row-object.js";
import { reasonOf } from "../../runtime/errors.js";
import { thresholds } from "../../runtime/thresholds.js";
import { watched } from "../../runtime/watchdog.js";
import { gathered } from "../runs/sorted-rows.js";
import type { StepInput, StepWork } from "./step-input.js";

/** What a view over another's rows gains: each row's events are taken out as it was, and put in as it is. */
export async function* rowsGains(step: RowsStep, source: StepInput, { slices }: StepWork): AsyncGenerator<Row[]> {
  for await (const changes of gathered(source.changes("key"), thresholds.rowsPerStep, lengthOfChange)) {
    const fold = new Fold(step.fold);
    await slices.each(changes, ({ before, after }) => {
      if (before) for (const fields of countedOf(step, before)) fold.addEvent(fields, -1);
      if (after) for (const fields of countedOf(step, after)) fold.addEvent(fields, 1);
    });
    yield fold.rows();
  }
}

/**
 * An event whose fields cannot be read is left out. The view of such failures counts just those, by the names of those
 * fields. Where the row gives no events at all, they are null.
 */
function countedOf(step: RowsStep, row: Row): FieldValues[] {
  const key = row.slice(0, step.source.dimensions.length);
  const failure = (names: string | null, error: unknown): FieldValues => [
    `the row ${JSON.stringify(key)} of ${step.source.name}: ${reasonOf(error)}`.slice(0, 400).toWellFormed(),
    names,
  ];
  let events: readonly unknown[];
  try {
    const record = objectOf(step.source, row);
    events = step.unpack ? unpacked(watched(step.unpack, record)) : [record];
  } catch (error) {
    return step.setAside ? [] : [failure(null, error)];
  }
  return events.flatMap((event, place) => {
    const values: FieldValue[] = [];
    const errors = new Map<string, unknown>();
    for (const field of step.fields) {
      try {
        const value = readField(field, event);
        values[field.index] = field.name === KEY_COLUMN ? JSON.stringify([value, ...key, place]) : value;
      } catch (error) {
        errors.set(field.name, error);
      }
    }
    if (step.setAside) return errors.size > 0 ? [] : [values];
    return errors.size > 0 ? [failure([...errors.keys()].join(), errors.values().next().value)] : [];
  });
}
