// Peer C: stock graphql-ws, which executes the subscription for each subscriber. New results are posted to it.
import { EventEmitter, on } from "node:events";
import { buildSchema } from "graphql";
import { useServer } from "graphql-ws/use/ws";
import { WebSocketServer } from "ws";
import { listen } from "./listen.js";

const schema = buildSchema(`
  type Row { hashtag: String, tweets: Float! }
  type Page { nodes: [Row!]! }
  type Query { hashtags(first: Int): Page! }
  type Subscription { hashtags(first: Int): Page! }
`);

const updates = new EventEmitter().setMaxListeners(0);
let latest;

async function* hashtags() {
  const later = on(updates, "update");
  yield latest;
  for await (const [data] of later) yield data;
}

const server = listen((result) => void updates.emit("update", (latest = JSON.parse(result).data)));
useServer({ schema, roots: { subscription: { hashtags } } }, new WebSocketServer({ server }));
