import { type Body, firstRecordIn, tooManyRecords } from "../inputs/files/body.js";
import type { FilePart } from "../inputs/imports/file-parts.js";
import type { DeleteResult } from "../layers/master/delete.js";
import type { Incoming, IngestResult } from "../layers/master/ingest.js";
import { theLimit } from "../model/definitions/limits.js";
import type { Stream } from "../model/definitions/model.js";
import { isFull } from "../pipeline/live-state.js";
import type { Pipeline } from "../pipeline/pipeline.js";
import { RetryLater } from "../runtime/errors.js";
import type { Caller } from "./caller.js";
import { confinementOf, permit } from "./permit.js";

const RETRY_SECONDS = 2;

export interface Delivery {
  readonly stream: Stream;
  readonly records: readonly Incoming[] | Body;
  readonly wait: boolean;
  readonly part?: FilePart;
}

/** Ingest on a caller's behalf, for the route and the mutation alike. When it refuses, nothing has been stored. */
export function ingestAs(caller: Caller, pipeline: Pipeline, delivery: Delivery): Promise<IngestResult> {
  const { stream, records, wait } = delivery;
  admit(caller, pipeline, stream, records);
  return pipeline.ingest(stream, records, wait, confinementOf(caller, stream.access), delivery.part);
}

/** A deletion is one more write to the master, under the same rules. */
export function deleteAs(
  caller: Caller,
  pipeline: Pipeline,
  { stream, ids, wait }: Omit<Delivery, "records"> & { readonly ids: readonly string[] },
): Promise<DeleteResult> {
  admit(caller, pipeline, stream, ids);
  return pipeline.delete(stream, ids, wait, confinementOf(caller, stream.access));
}

function admit(caller: Caller, pipeline: Pipeline, stream: Stream, records: readonly unknown[] | Body): void {
  const { name, limits } = stream;
  permit(caller, { writeTo: stream });
  // A body's records are counted as it is read.
  if ("length" in records && records.length > limits.recordsPerRequest) throw tooManyRecords(limits);
  const cause = whyBehind(pipeline, stream);
  if (cause === undefined) return;
  const onlyWaits = "length" in records ? records.length === 0 : !firstRecordIn(records);
  if (onlyWaits) return;
  throw new RetryLater("TOO_FAR_BEHIND", `The views of ${name} ${cause}. Nothing was stored.`, RETRY_SECONDS);
}

function whyBehind({ serving }: Pipeline, stream: Stream): string | undefined {
  const { name, limits } = stream;
  if (serving.lags().some((lane) => lane.stream === name && lane.lagSeconds > limits.lagSeconds))
    return `are behind by more than ${theLimit(limits, "lagSeconds")}`;
  if (isFull(serving, stream))
    return "wait for a refresh, since real time has all the memory that realtimeBytes and the heap allow";
  return undefined;
}
