import { once } from "node:events";
import pMap from "p-map";
import WebSocket from "ws";

const CONNECTING_AT_ONCE = 100;
const PATIENCE_MS = 120_000;

/** Opens a graphql-ws socket with the subscriptions. `onResult` gets each later message, as bytes. */
export async function subscribe(origin, payloads, onResult) {
  const socket = new WebSocket(`${origin.replace("http", "ws")}/graphql`, "graphql-transport-ws");
  await once(socket, "open");
  socket.send('{"type":"connection_init"}');
  await once(socket, "message");
  socket.on("message", onResult);
  payloads.forEach((payload, index) => socket.send(JSON.stringify({ id: `${index + 1}`, type: "subscribe", payload })));
  return socket;
}

/** Many subscribers, who between them have a few subscriptions. Each checks every result that it gets. */
export class Audience {
  #sockets = [];
  #size;
  #expected;
  #served = new Set();
  #onLast;

  /** Subscriber `n` has `payloads[n % payloads.length]`. `results` are what those give now, as text. */
  static async gather(origin, { size, perSocket = 1, payloads, results }) {
    const audience = new Audience();
    audience.#size = size;
    const connect = async (_, socket) => {
      const kinds = Array.from({ length: perSocket }, (_, place) => (socket * perSocket + place) % payloads.length);
      const own = kinds.map((kind) => payloads[kind]);
      audience.#sockets.push(await subscribe(origin, own, (message) => audience.#check(message, socket, kinds)));
    };
    await audience.untilAllHave(results, () =>
      pMap(Array.from({ length: size / perSocket }), connect, { concurrency: CONNECTING_AT_ONCE }),
    );
    return audience;
  }

  /** The milliseconds from the start of `cause` until the last subscriber has its new result. */
  async untilAllHave(results, cause) {
    this.#expected = results.map((text) => Buffer.from(text));
    this.#served.clear();
    const startedAt = performance.now();
    const served = new Promise((resolve) => (this.#onLast = () => resolve(performance.now() - startedAt)));
    const timer = setTimeout(() => {
      throw new Error(`${this.#size - this.#served.size} subscribers never got their result`);
    }, PATIENCE_MS);
    await Promise.all([cause(), served]);
    clearTimeout(timer);
    return served;
  }

  leave() {
    for (const socket of this.#sockets) socket.terminate();
  }

  #check(message, socket, kinds) {
    const id = message['{"id":"'.length] - "0".charCodeAt(0);
    if (!message.includes(this.#expected[kinds[id - 1]])) throw new Error(`A wrong result: ${message}`);
    if (this.#served.add(socket * kinds.length + id).size === this.#size) this.#onLast();
  }
}
