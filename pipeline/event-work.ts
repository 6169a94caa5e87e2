import { type Body, recordsIn } from "../inputs/files/body.js";
import { type FilePart, ingestFilePart } from "../inputs/imports/file-parts.js";
import type { BatchContext } from "../layers/batch/engine.js";
import { refresh, type RefreshRequest } from "../layers/batch/refresh.js";
import { spendingAs } from "../layers/context/context.js";
import { type Incoming, ingest, type IngestResult, repeatable, writerOf } from "../layers/master/ingest.js";
import type { KnownRecords } from "../layers/master/present-versions.js";
import type { Generation } from "../layers/seam/generation.js";
import { builtInSpeedLayer, type SpeedLayer, type SpeedWorker } from "../layers/speed/speed-layer.js";
import type { Stream } from "../model/definitions/model.js";
import type { Value } from "../model/values/value.js";

export interface WorkContext extends BatchContext {
  /** Defaults to the one in this process. */
  readonly speedLayer?: SpeedLayer;
}

export interface Consignment {
  readonly stream: Stream;
  readonly records: readonly Incoming[] | Body;
  readonly tenant?: Value;
  /** For a tenant's write to a mutable stream, which must not change another's record. Only the serving thread has them. */
  readonly known?: KnownRecords;
  readonly part?: FilePart;
}

/** The work that touches every event. It needs no snapshot, so it can be done on any thread that has the store. */
export interface EventWork {
  /** It takes the records as they are at the call. */
  ingest(consignment: Consignment): Promise<IngestResult>;
  /** Until the signal aborts; never rejects. */
  writeDeltas(worker: SpeedWorker, signal: AbortSignal): Promise<void>;
  refresh(request: RefreshRequest): Promise<Generation>;
}

/** On the calling thread. */
export function eventWorkIn(context: WorkContext): EventWork {
  const { speedLayer = builtInSpeedLayer } = context;
  const forIngest = spendingAs(context, "ingest");
  return {
    async ingest({ stream, records: sent, tenant, known, part }) {
      const records = "bytes" in sent ? repeatable(stream, recordsIn(sent, stream.limits), sent.idempotencyKey) : sent;
      const [{ master }, writer] = [forIngest.store, writerOf(forIngest, stream, tenant, known)];
      return part ? ingestFilePart(master, stream, records, part, writer) : ingest(master, stream, records, writer);
    },
    writeDeltas: (worker, signal) => speedLayer(spendingAs(context, "speed"), worker, signal),
    refresh: (request) => refresh(spendingAs(context, "batch"), request),
  };
}
