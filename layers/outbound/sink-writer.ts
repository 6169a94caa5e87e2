import { createHash, randomUUID } from "node:crypto";
import type { Row, View } from "../../model/definitions/model.js";
import { chunksOf } from "../../runtime/arrays.js";
import { sleep } from "../../runtime/notifier.js";
import { thresholds } from "../../runtime/thresholds.js";
import { Budget } from "../budget/budget.js";
import type { LayerContext } from "../context/context.js";
import { poll } from "../context/poll.js";
import { allRows } from "../query/all-rows.js";
import { changesBetween } from "../query/changes.js";
import { type Answer, Question } from "../query/question.js";
import { ControlDocument } from "../seam/control-document.js";
import type { ServingLayer } from "../serving/serving-layer.js";
import type { Snapshot } from "../serving/snapshot.js";
import type { SinkContainer, SinkWrite } from "../store/port.js";
import { canAnswer, untilCaughtUp } from "./readiness.js";
import { keyTextOf, shortObjectOf } from "./sent-row.js";

/** Between two rounds of writes, so that a row which changes all the time is written once a second. */
const REST_MS = 1000;
/** Longer, since the next round reads the whole container. */
const REST_AFTER_FAILURE_MS = 5000;
const CHECK_WRITER_EVERY_MS = 2000;
/** By then, a request has ended that was under way when its sender died or gave up on it. */
export const SECOND_LOOK_MS = 120_000;
const AUDIT_EVERY_MS = 3_600_000;
/** In characters. With it, a row fits into one document. */
const LONGEST_RESULTS = 250_000;

/**
 * Keeps a document for each of a view's rows in a container. It writes what differs between two answers, and where it
 * cannot know what the container has, it reads that and mends it.
 *
 * Nothing can stop a former leader's write, so it is found afterwards. Every writer signs a control document after it has
 * written, and one that finds another's name there mends the container. For a writer that died before it could sign, it
 * does so once more a little later, and then every hour.
 */
export class SinkWriter {
  readonly #context: LayerContext;
  readonly #view: View;
  readonly #serving: ServingLayer;
  readonly #container: SinkContainer;
  readonly #question: Question;
  readonly #name = randomUUID();
  readonly #signature: ControlDocument<{ kind: "sink"; writer: string }>;
  /** What the container holds, as far as this writer knows. */
  #written: { readonly snapshot: Snapshot; readonly answer: Answer; readonly staleAt: number } | undefined;
  /** By the monotonic clock: when the container was last known to equal the view, and when the two checks are due. */
  #equalAt: number;
  #checkAt = 0;
  #auditAt = Infinity;

  constructor(context: LayerContext, view: View, serving: ServingLayer, container: SinkContainer) {
    this.#context = context;
    this.#view = view;
    this.#serving = serving;
    this.#container = container;
    this.#question = new Question(view, { where: [] }, context.clock.now());
    this.#signature = new ControlDocument(`sink:${view.name}`, () => ({ kind: "sink", writer: "" }));
    this.#equalAt = context.clock.monotonic();
  }

  /** Zero says that the container equals the view, so the least lag is a tenth of a second. */
  get lagSeconds(): number {
    if (this.#written?.snapshot === this.#serving.snapshot) return 0;
    return Math.max(1, Math.round((this.#context.clock.monotonic() - this.#equalAt) / 100)) / 10;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock } = this.#context;
    const name = `Writing the sink of ${this.#view.name}`;
    let rest = 0;
    const step = async (): Promise<boolean> => {
      if (rest > 0) await sleep(clock, rest, signal);
      if (signal.aborted) return false;
      rest = REST_AFTER_FAILURE_MS;
      const wrote = await this.step(signal);
      rest = wrote ? REST_MS : 0;
      return wrote;
    };
    await untilCaughtUp(this.#serving, this.#view, signal);
    await poll(this.#context, { name, wakeOn: this.#serving.changed, step }, signal);
  }

  /** One round. It says whether it wrote anything. */
  async step(signal: AbortSignal): Promise<boolean> {
    const { store, clock } = this.#context;
    if (this.#written && clock.monotonic() >= this.#checkAt) {
      if ((await this.#signature.read(store)).document.writer !== this.#name) this.#written = undefined;
      this.#checkAt = clock.monotonic() + CHECK_WRITER_EVERY_MS;
    }
    const [{ snapshot }, now, startedAt, before] = [this.#serving, clock.now(), clock.monotonic(), this.#written];
    if (!canAnswer(snapshot, this.#view)) return false;
    const isAudit = startedAt >= this.#auditAt;
    if (before?.snapshot === snapshot && now < before.staleAt && !isAudit) {
      this.#equalAt = startedAt;
      return false;
    }

    const budget = Budget.unlimited();
    const answer = await this.#question.answerIn(snapshot, now, budget);
    if (!before) await this.#sign();
    let [wrote, isAlone] = [false, true];
    this.#written = undefined;
    try {
      for await (const writes of before && !isAudit
        ? this.#changes(before.answer, answer, budget)
        : this.#repairs(answer, budget)) {
        signal.throwIfAborted();
        wrote ||= writes.length > 0;
        await this.#container.write(writes);
      }
    } finally {
      if (wrote) isAlone = await this.#sign();
    }
    if (!before || isAudit) this.#auditAt = clock.monotonic() + (before ? AUDIT_EVERY_MS : SECOND_LOOK_MS);
    if (!isAlone) return wrote;
    this.#written = { snapshot, answer, staleAt: this.#question.movesAt(now) ?? Infinity };
    this.#equalAt = startedAt;
    return wrote;
  }

  /** Says whether the last to sign was this writer too. */
  async #sign(): Promise<boolean> {
    let isAlone = true;
    await this.#signature.update(this.#context.store, ({ kind, writer }) => {
      isAlone &&= writer === this.#name;
      return { kind, writer: this.#name };
    });
    return isAlone;
  }

  async *#changes(before: Answer, answer: Answer, budget: Budget): AsyncGenerator<SinkWrite[]> {
    for await (const changes of changesBetween(before, answer, true, () => budget))
      yield changes.map(({ row, gone }) => (gone ? { id: this.#idOf(row) } : this.#writeOf(row)));
  }

  /** It leaves alone the documents whose ids are not of this view's making. */
  async *#repairs(answer: Answer, budget: Budget): AsyncGenerator<SinkWrite[]> {
    const ownId = new RegExp(`^${this.#view.name}-[0-9a-f]{32}$`);
    const stored = new Map<string, string>();
    for await (const documents of this.#container.documents()) {
      await budget.each(documents, ({ id, body }) => void (ownId.test(id) && stored.set(id, digestOf(body))));
    }
    for await (const rows of allRows(answer, () => budget)) {
      const writes: SinkWrite[] = [];
      await budget.each(rows, (row) => {
        const write = this.#writeOf(row);
        if (stored.get(write.id) !== digestOf(write.body)) writes.push(write);
        stored.delete(write.id);
      });
      yield writes;
    }
    for (const ids of chunksOf([...stored.keys()], thresholds.rowsPerStep)) yield ids.map((id) => ({ id }));
  }

  #writeOf(row: Row): Required<SinkWrite> {
    return { id: this.#idOf(row), body: shortObjectOf(this.#view, row, LONGEST_RESULTS) };
  }

  /** A hash, since an id is short and cannot have every character. */
  #idOf(row: Row): string {
    return `${this.#view.name}-${createHash("sha256").update(keyTextOf(this.#view, row)).digest("hex").slice(0, 32)}`;
  }
}

/** The order of the properties does not count, also in a list's entries. */
function digestOf(body: object): string {
  const json = JSON.stringify(body, [...Object.keys(body).sort(), "by", "value"]);
  return createHash("sha256").update(json).digest("base64").slice(0, 16);
}
