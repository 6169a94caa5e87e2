import { join } from "node:path";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { compile } from "../../config/compile.js";
import { Archive } from "../../layers/archive/archive.js";
import { duckDbEngine } from "../../layers/batch/duckdb-engine.js";
import { Copies } from "../../layers/runs/copies.js";
import { walkMerged } from "../../layers/serving/merge.js";
import { SqliteStore } from "../../layers/store/sqlite/store.js";
import { objectOf } from "../../model/rows/row-object.js";
import { Pipeline } from "../../pipeline/pipeline.js";
import { systemClock } from "../../runtime/clock.js";
import { scratch } from "./scratch.js";
import { setThresholds } from "./thresholds.js";

export const silent = pino({ level: "silent" });
export const NEVER = { everyMs: Infinity, afterEvents: Infinity };

/** All that the layers need for one stream named `events`, on three lanes and with tiny batch pages. */
export function contextFor(stream, { clock = systemClock, pageLength = 60, ...overrides } = {}) {
  setThresholds({ pageLength });
  const store = new SqliteStore({ file: ":memory:", clock, lanes: 3 });
  const archiveFolder = join(scratch(), "archive");
  onTestFinished(() => store.close());
  const model = overrides.model ?? compile({ streams: { events: stream } });
  return {
    model,
    store,
    clock,
    log: silent,
    problems: new Map(),
    archive: new Archive(archiveFolder),
    archiveFolder,
    engine: duckDbEngine,
    ...overrides,
  };
}

/** Copies that are used for every view, however small. */
export function eagerCopies(folder) {
  setThresholds({ lookupPages: 0, scanRows: 0 });
  return checkedCopies(folder);
}

/** `answered` has their SQL, and a failure of theirs fails the test. */
export function checkedCopies(folder = scratch()) {
  const failures = [];
  const answered = [];
  const copies = new Copies(folder, { warn: ({ err }) => failures.push(err) });
  const ask = copies.ask.bind(copies);
  copies.ask = async (runs, statement) => {
    const records = await ask(runs, statement);
    if (records) answered.push(statement.sql(runs.map(() => "copy")));
    return records;
  };
  onTestFinished(async () => {
    await copies.close();
    if (failures.length > 0) throw failures[0];
  });
  return Object.assign(copies, { folder, failures, answered });
}

export async function startPipeline(context, policy = NEVER, identity) {
  const pipeline = await Pipeline.open(context, policy, identity);
  onTestFinished(() => pipeline.stop());
  pipeline.follow();
  const send = (events) =>
    pipeline.ingest(
      context.model.streams[0],
      events.map((value) => ({ value })),
      true,
    );
  const rows = (name, layer) =>
    rowsOf(
      pipeline.serving.snapshot,
      context.model.views.find((view) => view.name === name),
      layer,
    );
  return { pipeline, send, rows };
}

/** A whole view in its default order, in the oracle's form. */
export async function rowsOf(snapshot, view, layer) {
  const rows = [];
  await walkMerged(await snapshot.overlay(view, layer), "rank", undefined, (row) => rows.push(objectOf(view, row)) > 0);
  return rows;
}

/** The store, with every call of the port routed through `around(name, call, args)`. */
export function intercepted(store, around) {
  const wrap = (target, prefix, methods) =>
    Object.fromEntries(
      methods.map((method) => [
        method,
        (...args) => around(prefix + method, (...other) => target[method](...(other.length > 0 ? other : args)), args),
      ]),
    );
  const feedOf = (target, prefix) => ({ feed: (...args) => wrap(target.feed(...args), `${prefix}feed.`, ["next"]) });
  return {
    master: {
      ...wrap(store.master, "master.", [
        "append",
        "erase",
        "dropText",
        "hasVersions",
        "origins",
        "head",
        "reached",
        "get",
        "tagged",
        "expiry",
      ]),
      async *versions(...args) {
        yield* await around("master.versions", async () => store.master.versions(...args), args);
      },
      async *keys(stream) {
        yield* await around("master.keys", async () => store.master.keys(stream), [stream]);
      },
      ...feedOf(store.master, "master."),
    },
    batch: wrap(store.batch, "batch.", ["create", "read"]),
    realtime: { ...wrap(store.realtime, "realtime.", ["create", "read"]), ...feedOf(store.realtime, "realtime.") },
    control: wrap(store.control, "control.", ["read", "swap"]),
    ...wrap(store, "", ["expire"]),
    watch: (topic, listener) => store.watch(topic, listener),
  };
}
