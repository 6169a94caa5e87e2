import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import type { ApolloServer } from "@apollo/server";
import type { FormattedExecutionResult, GraphQLSchema } from "graphql";
import type { Logger } from "pino";
import type { RefreshPolicy } from "../../layers/batch/scheduler.js";
import { JOB_START_MS } from "../../layers/batch/spark/speed-job.js";
import type { Role } from "../../layers/cluster/duties.js";
import { Copies } from "../../layers/runs/copies.js";
import { tracedStore } from "../../layers/store/traced.js";
import type { EventWork, WorkContext } from "../../pipeline/event-work.js";
import { Pipeline } from "../../pipeline/pipeline.js";
import { Caller } from "../../resolvers/caller.js";
import { Reading, type RequestContext } from "../../resolvers/reading.js";
import { systemClock } from "../../runtime/clock.js";
import { badInput } from "../../runtime/errors.js";
import { startApollo } from "../graphql/apollo.js";
import { buildSchema } from "../graphql/build-schema.js";
import { Gate, type GateOptions } from "../limits/gate.js";
import { Metrics } from "./metrics.js";
import { openStorage, type Storage, type StorageOptions } from "./storage.js";

/** How long a stopping node waits for a shared store that does not answer. */
const STOP_PATIENCE_MS = 3000;

/** Moves work from `here` to other threads, if it can. */
export type Threads = (
  context: WorkContext,
  storage: Storage,
  here: EventWork,
) => { readonly work: EventWork; end(): Promise<void> } | undefined;

export interface ServiceOptions extends StorageOptions, GateOptions {
  readonly policy: RefreshPolicy;
  readonly log: Logger;
  readonly role?: Role;
  /** For a single command: it takes no lease, and does only the work that no running node does. */
  readonly transient?: boolean;
  /** Makes the schema an Apollo Federation 2 subgraph. */
  readonly subgraph?: boolean;
  readonly threads?: Threads;
}

export interface Service {
  readonly pipeline: Pipeline;
  readonly schema: GraphQLSchema;
  /** Another like it, for a caller that changes it. */
  readonly newSchema: () => GraphQLSchema;
  readonly apollo: ApolloServer<RequestContext>;
  readonly gate: Gate;
  readonly storage: Storage;
  readonly metrics: Metrics;
  /** Runs a query or a mutation for code in this process, which is an admin. */
  execute(query: string, variables?: Record<string, unknown>): Promise<FormattedExecutionResult>;
  close(): Promise<void>;
}

/** The wiring. The pipeline is loaded but not yet moving. */
export async function openService(options: ServiceOptions): Promise<Service> {
  const { model, policy, log, role = "all", transient = false } = options;
  if (role !== "all" && !options.cosmos) {
    const message = `--role ${role} needs --store cosmos. One process has the embedded store, and does all the work.`;
    throw badInput(message);
  }
  const newSchema = await schemaBuilder(options);
  const schema = newSchema();
  for (const warning of model.warnings) log.warn(warning);
  const clock = systemClock;
  const undo: (() => unknown)[] = [];
  const close = async (): Promise<void> => {
    for (let step = undo.pop(); step; step = undo.pop()) await step();
  };
  try {
    const storage = await openStorage(options, clock);
    undo.push(() => storage.close());
    const { archive, engine, speedLayer } = storage;
    const store = tracedStore(storage.store);
    const copies = new Copies(storage.copiesFolder, log);
    undo.push(() => copies.close());
    const context = {
      model,
      store,
      clock,
      log,
      problems: new Map<string, string>(),
      archive,
      engine,
      speedLayer,
      stallMs: speedLayer && JOB_START_MS,
      copies,
      placeWork(settled: WorkContext, here: EventWork): EventWork {
        const threads = options.threads?.(settled, storage, here);
        undo.push(() => threads?.end());
        return threads?.work ?? here;
      },
    };
    const name = `${hostname()}-${randomBytes(3).toString("hex")}`;
    const pipeline = await Pipeline.open(context, policy, { name, role, transient });
    // Closing a shared store ends the calls that wait for it.
    undo.push(() => pipeline.stop().finally(store.shared && clock.after(STOP_PATIENCE_MS, () => void store.close())));
    const gate = new Gate(pipeline.context, schema, options);
    const apollo = await startApollo(schema, pipeline, gate);
    undo.push(() => apollo.stop());
    const execute: Service["execute"] = async (query, variables) => {
      const budget = pipeline.workload.open("");
      const contextValue = { reading: new Reading(pipeline, Caller.ADMIN, budget) };
      const { body } = await apollo
        .executeOperation({ query, variables }, { contextValue })
        .finally(() => budget.stop());
      return body.kind === "single" ? body.singleResult : body.initialResult;
    };
    return { pipeline, schema, newSchema, apollo, gate, storage, metrics: new Metrics(pipeline), execute, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function schemaBuilder({ model, subgraph }: ServiceOptions): Promise<() => GraphQLSchema> {
  if (!subgraph) return () => buildSchema(model);
  // Loaded on first use, to keep start-up short.
  const { buildSubgraph } = await import("../graphql/subgraph.js");
  return () => buildSubgraph(model).schema;
}
