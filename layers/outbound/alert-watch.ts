import { theLimit } from "../../model/definitions/limits.js";
import type { Alert, Row } from "../../model/definitions/model.js";
import { streamsBehind } from "../../model/definitions/steps.js";
import { rowTest } from "../../model/rows/row-filter.js";
import { emptyRow } from "../../model/rows/rows.js";
import { at, chunksOf } from "../../runtime/arrays.js";
import { Serial } from "../../runtime/notifier.js";
import { thresholds } from "../../runtime/thresholds.js";
import { TimeSlices } from "../../runtime/time-slices.js";
import { Budget } from "../budget/budget.js";
import type { LayerContext } from "../context/context.js";
import { poll } from "../context/poll.js";
import { changesBetween } from "../query/changes.js";
import { type Answer, Question } from "../query/question.js";
import type { ServingLayer } from "../serving/serving-layer.js";
import type { Snapshot } from "../serving/snapshot.js";
import {
  afterSending,
  afterSighting,
  type AlertEntry,
  type EntryUpdate,
  type Moment,
  type Sighting,
} from "./alert-entry.js";
import { Courier } from "./courier.js";
import { Displaced, Ledger, type Stamp } from "./ledger.js";
import { canAnswer } from "./readiness.js";
import { keyIn, keyTextOf, shortObjectOf } from "./sent-row.js";
import type { Deliver } from "./webhook.js";

/** Receipts are stored together, at most this often, unless something else is stored or waits for them. */
const RECEIPTS_EVERY_MS = 250;
const CHECK_HOLD_EVERY_MS = 2000;
/** A clock that is further behind than this has been set right, and is believed. */
const MOST_SKEW_MS = 60_000;
/** In characters. With these, the longest entry fits into one document. */
const LONGEST_KEY = 4000;
const LONGEST_RESULTS = 12_000;
/** What an entry with one message takes, besides its key and its row. */
const ENTRY_LENGTH = 200;

/** An answer, and what it says of the rows whose entries must change. */
interface Look extends Moment {
  readonly snapshot: Snapshot;
  readonly answer: Answer;
  readonly sightings: Map<string, Sighting>;
  /** When the clock alone calls for another look. */
  readonly staleAt: number;
}

/** Keeps one alert's ledger true of this node's snapshots, and has its messages sent. */
export class AlertWatch {
  readonly courier: Courier;
  readonly #context: LayerContext;
  readonly #alert: Alert;
  readonly #serving: ServingLayer;
  readonly #question: Question;
  readonly #steps = new Serial();
  #ledger: Ledger | undefined;
  /** The last look that the ledger reflects. Without one, the next compares every row. */
  #last: Look | undefined;
  /** When the first row that is waiting out the alert's delay may fire. */
  #dueAt = Infinity;
  /** Whether the answer has rows that the ledger had no room for, and the ledger's greatest length since. */
  #leftOut = false;
  #triedAtLength = 0;
  #checkedAt = 0;
  #storedAt = -Infinity;

  constructor(context: LayerContext, alert: Alert, serving: ServingLayer, send: Deliver) {
    this.#context = context;
    this.#alert = alert;
    this.#serving = serving;
    this.#question = new Question(alert.view, alert.question, context.clock.now());
    this.courier = new Courier(context, alert.name, send, (key) => {
      const entry = this.#ledger?.entries.get(key);
      const mayBeErased = serving.awaitsErasure || (entry?.erasures ?? 0) < serving.snapshot.generation.erasures;
      return mayBeErased ? undefined : entry?.unsent[0];
    });
  }

  get ledger(): Ledger | undefined {
    return this.#ledger;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { name } = this.#alert;
    const work = { name: `Watching the alert ${name}`, wakeOn: this.#serving.changed, step: () => this.step() };
    await Promise.all([poll(this.#context, work, signal), this.courier.run(signal)]);
    // A receipt that is lost only has its message sent once more.
    await this.#steps.run(async () => this.#ledger && this.#store(this.#ledger, undefined)).catch(() => undefined);
    for (const kind of ["full", "long"]) this.#context.problems.delete(`${name} ${kind}`);
  }

  /** Stores what has happened since the last step, and says whether there was anything. */
  step(): Promise<boolean> {
    return this.#steps.run(() =>
      this.#step().catch((error: unknown) => {
        this.#last = undefined;
        if (error instanceof Displaced) return false;
        throw error;
      }),
    );
  }

  async #step(): Promise<boolean> {
    const { clock } = this.#context;
    const ledger = await this.#held();
    const look = await this.#look(ledger).catch(async (error: unknown) => {
      await this.#store(ledger, undefined);
      throw error;
    });
    const isAwaited = (key: string): boolean => (ledger.entries.get(key)?.unsent.length ?? 0) > 1;
    const isTime = clock.monotonic() - this.#storedAt >= RECEIPTS_EVERY_MS;
    const stored =
      (isTime || Boolean(look?.sightings.size) || [...this.courier.receipts.keys()].some(isAwaited)) &&
      (await this.#store(ledger, look));
    if (look && this.#leftOut) this.#triedAtLength = Math.max(this.#triedAtLength, ledger.length);
    look?.sightings.clear();
    this.#last = look ?? this.#last;
    return stored;
  }

  async #held(): Promise<Ledger> {
    const { store, clock } = this.#context;
    const ledger = this.#ledger;
    if (ledger && clock.monotonic() - this.#checkedAt < CHECK_HOLD_EVERY_MS) return ledger;
    this.#checkedAt = clock.monotonic();
    if (ledger) return this.#orLetGo(ledger.checkHeld()).then(() => ledger);
    this.#ledger = await Ledger.take(store, this.#alert.name);
    for (const key of this.#ledger.entries.keys()) this.courier.offer(key);
    return this.#ledger;
  }

  async #orLetGo(work: Promise<void>): Promise<void> {
    await work.catch((error: unknown) => {
      this.#ledger = undefined;
      throw error;
    });
  }

  /** Undefined if nothing has moved, or if this node cannot tell just now. */
  async #look(ledger: Ledger): Promise<Look | undefined> {
    const { snapshot } = this.#serving;
    const { erasures } = snapshot.generation;
    const hasRoomAgain = this.#leftOut && ledger.length < 0.9 * this.#triedAtLength;
    const last = this.#last?.erasures === erasures && !hasRoomAgain ? this.#last : undefined;
    const stamps = last ? [] : ledger.stamps;
    // A node that lags behind the last holder would undo its news, and then tell it again under new ids.
    if (!canAnswer(snapshot, this.#alert.view) || !stamps.every((stamp) => covers(snapshot, stamp))) return undefined;
    const now = this.#nowAfter(last?.now ?? Math.max(0, ...stamps.map((stamp) => stamp.now)));
    if (last?.snapshot === snapshot && now >= last.now && now < Math.min(last.staleAt, this.#dueAt)) return undefined;

    const budget = Budget.unlimited();
    const answer = await this.#question.answerIn(snapshot, now, budget);
    const sightings = await this.#changes(ledger, last?.answer, answer, budget);
    if (!last || now >= this.#dueAt) {
      const isDue = ({ stay }: AlertEntry): boolean =>
        stay?.isFiring === false && now >= stay.since + this.#alert.delay;
      const keys = [...ledger.entries].filter(([key, entry]) => !sightings.has(key) && (!last || isDue(entry)));
      for (const some of chunksOf(keys, thresholds.rowsPerStep)) {
        if (budget.step(some.length)) await budget.pause();
        await this.#find(
          answer,
          some.map(([key]) => key),
          sightings,
        );
      }
    }
    return { snapshot, answer, sightings, now, erasures, staleAt: this.#question.movesAt(now) ?? Infinity };
  }

  /**
   * The time that the views have got to, so that a device whose events are still on their way is not taken for silent.
   * It stands still where it would go back, as with a growing lag or on a node whose clock is a little slow.
   */
  #nowAfter(earlier: number): number {
    const streams = streamsBehind(this.#alert.view);
    const lags = this.#serving.lags().filter(({ stream }) => streams.includes(stream));
    const now = this.#context.clock.now();
    const reached = now - Math.ceil(1000 * Math.max(0, ...lags.map(({ lagSeconds }) => lagSeconds)));
    return earlier - now > MOST_SKEW_MS ? reached : Math.max(reached, earlier);
  }

  /** The rows that have entered or left since `before`. Without that, all that are in the answer. */
  async #changes(
    ledger: Ledger,
    before: Answer | undefined,
    answer: Answer,
    budget: Budget,
  ): Promise<Map<string, Sighting>> {
    const { model, problems } = this.#context;
    const { name } = this.#alert;
    const { view } = this.#question.rollUp;
    const sightings = new Map<string, Sighting>();
    let room = model.limits.alertBytes - ledger.length;
    if (!before) {
      [this.#leftOut, this.#triedAtLength] = [false, 0];
      for (const kind of ["full", "long"]) problems.delete(`${name} ${kind}`);
    }
    for await (const changes of changesBetween(before, answer, true, () => budget)) {
      for (const { row, gone } of changes) {
        const key = keyTextOf(view, row);
        const entry = ledger.entries.get(key);
        if (before && gone === !entry?.stay) continue;
        if (key.length > LONGEST_KEY) {
          this.#note("long", `leaves out the rows whose dimensions have over ${LONGEST_KEY} characters`);
          continue;
        }
        const text = this.#textOf(row);
        if (entry || (room -= ENTRY_LENGTH + JSON.stringify([key, text, text]).length) >= 0)
          sightings.set(key, { place: gone ? "view" : "answer", row: text });
        else this.#leftOut = true;
      }
    }
    if (this.#leftOut)
      this.#note("full", `has reached ${theLimit(model.limits, "alertBytes")}, so further rows wait for room`);
    return sightings;
  }

  async #find(answer: Answer, keys: readonly string[], sightings: Map<string, Sighting>): Promise<void> {
    const { view } = this.#question.rollUp;
    const { compare } = answer.overlay.batch.orders.key;
    const isInAnswer = rowTest(answer.where);
    const wanted: [string, Row][] = [];
    for (const text of keys) {
      const key = keyIn(view, text);
      if (key) wanted.push([text, key]);
      else sightings.set(text, { place: "nowhere", row: text });
    }
    wanted.sort(([, a], [, b]) => compare(a, b));
    const rows = await answer.overlay.lookup(
      "key",
      wanted.map(([, key]) => key),
    );
    for (const [index, [text, key]] of wanted.entries()) {
      const row = rows[index];
      const place = !row ? "nowhere" : keyTextOf(view, row) === text && isInAnswer(row) ? "answer" : "view";
      sightings.set(text, { place, row: this.#textOf(row ?? emptyRow(view, key)) });
    }
  }

  /** Writes the receipts and the sightings, and says whether there were any. */
  async #store(ledger: Ledger, look: Look | undefined): Promise<boolean> {
    const { name, delay } = this.#alert;
    const { clock, log } = this.#context;
    const receipts = [...this.courier.receipts];
    const updates = new Map<string, EntryUpdate>();
    for (const [key, { id, isGivenUp }] of receipts) {
      const entry = afterSending(ledger.entries.get(key), id);
      if (entry !== ledger.entries.get(key)) updates.set(key, { entry, givenUp: Number(isGivenUp) });
    }
    let dropped = 0;
    if (look) {
      await TimeSlices.awaited().each(look.sightings, ([key, sighting]) => {
        const { entry: known, givenUp: earlier } = updates.get(key) ?? { entry: ledger.entries.get(key), givenUp: 0 };
        const { entry, givenUp } = afterSighting(known, sighting, look, delay);
        dropped += givenUp;
        if (isNews(known, entry)) updates.set(key, { entry, givenUp: earlier + givenUp });
      });
    }
    await this.#orLetGo(ledger.update(updates, look && stampOf(look), (key) => this.courier.offer(key)));
    for (const [key] of receipts) this.courier.settle(key);
    if (dropped > 0)
      log.error({ alert: name, dropped }, "Messages were given up, since their rows had too many unsent");
    if (look?.sightings.size && delay > 0) {
      this.#dueAt = Infinity;
      for (const { stay } of ledger.entries.values())
        if (stay?.isFiring === false) this.#dueAt = Math.min(this.#dueAt, stay.since + delay);
    }
    if (updates.size > 0) this.#storedAt = clock.monotonic();
    return updates.size > 0;
  }

  #textOf(row: Row): string {
    return JSON.stringify(shortObjectOf(this.#question.rollUp.view, row, LONGEST_RESULTS));
  }

  #note(kind: "full" | "long", what: string): void {
    const { problems, log } = this.#context;
    const { name } = this.#alert;
    if (!problems.has(`${name} ${kind}`)) log.error(`The alert ${name} ${what}`);
    problems.set(`${name} ${kind}`, `The alert ${name} ${what}`);
  }
}

/** Other results of a row that stays are no reason to write. */
function isNews(before: AlertEntry | undefined, after: AlertEntry | undefined): boolean {
  return before?.stay?.isFiring !== after?.stay?.isFiring || before?.erasures !== after?.erasures;
}

function stampOf({ snapshot: { generation, lanes }, now }: Look): Stamp {
  return { generation: generation.id, seqs: lanes.map(({ seq }) => seq), now };
}

function covers({ generation: { id }, lanes }: Snapshot, { generation, seqs }: Stamp): boolean {
  return id > generation || (id === generation && lanes.every(({ seq }, lane) => seq >= at(seqs, lane)));
}
