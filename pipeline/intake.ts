import type { LayerContext } from "../layers/context/context.js";
import type { IngestResult } from "../layers/master/ingest.js";
import type { ServingLayer } from "../layers/serving/serving-layer.js";
import type { Stream } from "../model/definitions/model.js";
import { codeOf, reasonOf } from "../runtime/errors.js";
import type { Consignment, EventWork } from "./event-work.js";

export const OUTCOMES = ["accepted", "duplicates", "skipped", "rejected"] as const;
export type Outcomes = Readonly<Record<(typeof OUTCOMES)[number], number>>;

const NONE: Outcomes = { accepted: 0, duplicates: 0, skipped: 0, rejected: 0 };

/** A node's way into the master. It keeps count for the metrics, and tells the status while writes fail. */
export class Intake {
  readonly #context: LayerContext;
  readonly #serving: ServingLayer;
  readonly #work: EventWork;
  readonly #underWay = new Map<Promise<unknown>, Stream>();
  readonly #totals = new Map<string, Outcomes>();

  constructor(context: LayerContext, serving: ServingLayer, work: EventWork) {
    this.#work = work;
    this.#serving = serving;
    this.#context = context;
  }

  /** Since the process started. */
  totalsOf(stream: string): Outcomes {
    return this.#totals.get(stream) ?? NONE;
  }

  /** Resolves once the stream's writes that have begun so far have ended, in whatever way. */
  async settled(stream: Stream): Promise<void> {
    await Promise.allSettled([...this.#underWay].flatMap(([writing, into]) => (into === stream ? writing : [])));
  }

  async ingest(consignment: Consignment): Promise<IngestResult> {
    const { stream, tenant } = consignment;
    const { problems, log } = this.#context;
    const subject = `Ingest into ${stream.name}`;
    const needsOwners = tenant !== undefined && stream.mutable !== undefined;
    const known = needsOwners ? this.#serving.snapshot.recordsOf(stream.name) : undefined;
    const writing = this.#work.ingest({ ...consignment, known }).finally(() => this.#underWay.delete(writing));
    this.#underWay.set(writing, stream);
    const result = await writing.catch((error: unknown) => {
      if (!String(codeOf(error)).startsWith("STORE_")) throw error;
      if (!problems.has(subject)) log.error({ err: error }, `${subject} fails`);
      problems.set(subject, `${subject} fails: ${reasonOf(error)}`);
      throw error;
    });
    if (result.accepted > 0) problems.delete(subject);
    const before = this.totalsOf(stream.name);
    this.#totals.set(stream.name, {
      accepted: before.accepted + result.accepted,
      duplicates: before.duplicates + result.duplicates,
      skipped: before.skipped + result.skipped,
      rejected: before.rejected + result.rejected.length,
    });
    return result;
  }
}
