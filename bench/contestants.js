// The servers that take tweets and answer queries. Each has a dataset of its own, and all datasets are alike.
import { deepStrictEqual } from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import { DEFAULT_POLICY } from "../dist/layers/batch/scheduler.js";
import { ask, resultOf, TOP_TEN } from "./client.js";
import { Dataset } from "./dataset.js";
import { BULK_EVENTS, sendInBulk } from "./load.js";
import { startPostgres } from "./peers/postgres.js";
import { BRACKISH, startPeer, startServer } from "./processes.js";

const NO_REFRESH = ["--refresh-every", "off", "--refresh-after", "off"];

/** Millions at a time would fill real time's memory, and be refused. */
const EVENTS_PER_REFRESH = 900_000;

export function load({ url, dataset }, events) {
  return sendInBulk(url, dataset.batches(events, BULK_EVENTS));
}

export function refresh({ url }) {
  return ask(url, "mutation { refreshBatch { generation } }");
}

export async function checkTopTen({ url, dataset }) {
  deepStrictEqual((await resultOf(url, TOP_TEN)).nodes, dataset.topTen());
}

/** It refreshes only when it is asked to. */
export function startBrackish(data, ...options) {
  return startServer(BRACKISH, "serve", "--port", "0", "--data", data, ...NO_REFRESH, ...options);
}

/** Nine tenths of the events go into batch, and the last tenth stays in real time. */
export async function brackishWith(events, data, ...options) {
  const start = () => startBrackish(data, ...options);
  const brackish = {
    ...(await start()),
    dataset: new Dataset(),
    /** After `stop`. */
    start: async () => void Object.assign(brackish, await start()),
  };
  for (let left = 0.9 * events; left > 0; left -= EVENTS_PER_REFRESH) {
    await load(brackish, Math.min(left, EVENTS_PER_REFRESH));
    await refresh(brackish);
  }
  await load(brackish, 0.1 * events);
  await checkTopTen(brackish);
  return brackish;
}

/** Peer A. */
export async function postgresWith(events) {
  const database = await startPostgres();
  const server = await startPeer("apollo-postgres", database.socketFolder);
  const peer = { ...server, dataset: new Dataset(), stop: () => server.stop().then(database.stop) };
  await load(peer, events);
  await database.vacuum();
  await checkTopTen(peer);
  return peer;
}

/** Until no refresh is running or due. There is a short pause between one and the next. */
export async function untilRefreshed({ url }, view) {
  for (; ; await sleep(50)) {
    const { freshness } = await resultOf(url, `{ ${view}(first: 0) { freshness { realtimeChanges } } }`);
    const { refreshing } = await resultOf(url, "{ serviceStatus { refreshing } }");
    if (!refreshing && freshness.realtimeChanges < DEFAULT_POLICY.afterEvents) return;
  }
}
