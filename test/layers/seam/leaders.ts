import { deepStrictEqual, ok } from "node:assert";
import { AlertWatch } from "../../../layers/outbound/alert-watch.js";
import { SECOND_LOOK_MS, SinkWriter } from "../../../layers/outbound/sink-writer.js";
import { ServingLayer } from "../../../layers/serving/serving-layer.js";

const webhook = { url: "http://127.0.0.1/unused", secretEnv: "UNUSED" };
/** A row enters and leaves again and again, also while its count only rises. */
const COUNTS = [1, 3, 4, 7, 8, 11, 14, 15];
export const ALERTS = { some: { view: "byTag", where: { orders: { in: COUNTS } }, webhook } };
const NEVER_STOPPED = new AbortController().signal;

/**
 * Two nodes that both lead, each over snapshots of its own, with a receiver that often refuses and a sink. The second
 * stops when the world does, and the first must then put all right.
 */
export class Leaders {
  /** By id, in the order in which the receiver first took them. */
  messages = new Map();
  documents = new Map();
  #hasRivalLeft = false;

  constructor(world, turnstile, carryOn) {
    Object.assign(this, { world, carryOn, view: world.context.model.alerts[0].view });
    turnstile.spawn("leader", (store) => this.#lead(store));
    turnstile.spawn("rival", (store) => this.#rival(store));
  }

  async #rival(store) {
    const node = await this.#open(store);
    while (!this.world.over) await this.#work(node);
    this.#hasRivalLeft = true;
  }

  async #lead(store) {
    const { world } = this;
    const node = await this.#open(store);
    while (!this.#hasRivalLeft) await this.#work(node);
    for (let quiet = 0; quiet < 3; quiet++) {
      world.context.clock.advance(SECOND_LOOK_MS);
      const [{ serving, watch, writer }, known] = [node, this.messages.size];
      const steps = [
        () => serving.followManifest(),
        ...[0, 1].map((lane) => () => serving.followLane(lane)),
        () => watch.step(),
        () => writer.step(NEVER_STOPPED),
      ];
      for (const step of steps) if (await step().catch((error) => (this.carryOn(error), true))) quiet = 0;
      await watch.courier.sendNext(NEVER_STOPPED);
      const isSending = [...(watch.ledger?.entries.values() ?? [])].some(({ unsent }) => unsent.length > 0);
      if (isSending || this.messages.size > known) quiet = 0;
    }
    this.#check();
  }

  async #open(store) {
    const { context, roll } = this.world;
    const own = { ...context, store };
    const serving = await ServingLayer.open(own);
    /** Takes a turn of its own, and fails as a store call does: before or after it has happened. */
    const remotely = async (effect) => {
      await store.master.head("orders");
      effect();
      await store.master.head("orders");
    };
    const receive = (message) =>
      remotely(() => {
        if (roll.chance(0.2)) throw new Error("the receiver answered 503");
        this.messages.set(message.id, message);
      });
    const { documents } = this;
    const container = {
      async *documents() {
        let page;
        await remotely(() => (page = [...documents].map(([id, body]) => ({ id, body }))));
        yield page;
      },
      async write(writes) {
        for (const { id, body } of writes)
          await remotely(() => (body ? documents.set(id, body) : documents.delete(id)));
      },
    };
    const watch = new AlertWatch(own, context.model.alerts[0], serving, receive);
    return { store, serving, watch, writer: new SinkWriter(own, this.view, serving, container) };
  }

  async #work({ store, serving, watch, writer }) {
    const { roll } = this.world;
    const steps = [
      () => serving.followManifest(),
      () => serving.followLane(0),
      () => serving.followLane(1),
      () => watch.step(),
      () => watch.courier.sendNext(NEVER_STOPPED),
      () => writer.step(NEVER_STOPPED),
    ];
    await roll.pick(steps)().catch(this.carryOn);
    await store.master.head("orders").catch(this.carryOn);
  }

  #check() {
    const rows = this.world.answerOf(this.view.name);
    const firing = new Set();
    for (const { type, row } of this.messages.values()) {
      const { tag, orders } = JSON.parse(row);
      const fires = type === "alert.firing";
      ok(fires !== firing.has(tag), `the messages do not alternate: ${type} of ${tag}`);
      ok(fires === COUNTS.includes(orders), `a message is not true of its row: ${type} of ${row}`);
      firing[fires ? "add" : "delete"](tag);
    }
    const inAnswer = rows.filter(({ orders }) => COUNTS.includes(orders));
    deepStrictEqual(firing, new Set(inAnswer.map(({ tag }) => tag)), "a last message is not true");
    deepStrictEqual(new Set(this.documents.values()), new Set(rows), "the sink differs from the view");
  }
}
