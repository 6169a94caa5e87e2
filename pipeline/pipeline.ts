import { setMaxListeners } from "node:events";
import type { Body } from "../inputs/files/body.js";
import type { FilePart } from "../inputs/imports/file-parts.js";
import { runSources } from "../inputs/sources/run-sources.js";
import { type LiveState, type RefreshPolicy, Scheduler } from "../layers/batch/scheduler.js";
import { Workload } from "../layers/budget/workload.js";
import { DeployWatch } from "../layers/cluster/deploy-watch.js";
import { type Duties, EVERY_DUTY, includes, type Role, whileLeading } from "../layers/cluster/duties.js";
import { type Identity, Leases } from "../layers/cluster/leases.js";
import { serveRefreshRequests } from "../layers/cluster/refresh-requests.js";
import { spendingAs } from "../layers/context/context.js";
import { erase, purgeErased } from "../layers/forgetting/erasure.js";
import { warnOfLateRefresh } from "../layers/forgetting/expiry.js";
import { checkArchiveIsListed } from "../layers/forgetting/refresh-plan.js";
import { deleteRecords, type DeleteResult } from "../layers/master/delete.js";
import type { Incoming, IngestResult } from "../layers/master/ingest.js";
import { settlePlainTags } from "../layers/master/tags.js";
import { Alerts } from "../layers/outbound/alerts.js";
import { Sinks } from "../layers/outbound/sinks.js";
import { webhookOf } from "../layers/outbound/webhook.js";
import type { Generation } from "../layers/seam/generation.js";
import { ensureManifest } from "../layers/seam/manifest.js";
import { ServingLayer } from "../layers/serving/serving-layer.js";
import type { Snapshot } from "../layers/serving/snapshot.js";
import { untilVisible } from "../layers/serving/waiting.js";
import { verify, type ViewVerdict } from "../layers/verify/verify.js";
import type { Stream } from "../model/definitions/model.js";
import type { Value } from "../model/values/value.js";
import type { Loop } from "../runtime/loops.js";
import { traced } from "../runtime/tracing.js";
import { BackPressure } from "./back-pressure.js";
import { type EventWork, eventWorkIn, type WorkContext } from "./event-work.js";
import { Health } from "./health.js";
import { Intake } from "./intake.js";
import { fillsQuickly, isFull, liveStateOf } from "./live-state.js";
import { refreshAndServe } from "./refresh-and-serve.js";
import { finishErasures, tidyUpAfterOthers } from "./tidy-up.js";
import { checkConfigFits } from "./upgrade.js";

export interface PipelineContext extends WorkContext {
  /** May move the work on events to other threads. */
  readonly placeWork?: (context: WorkContext, here: EventWork) => EventWork;
}

const ALONE: Identity = { name: "this node", role: "all", transient: false };

/** The layers, put together in one process. */
export class Pipeline {
  /** Its store calls count as serving. */
  readonly context: PipelineContext;
  readonly policy: RefreshPolicy;
  readonly identity: Identity;
  readonly serving: ServingLayer;
  readonly scheduler: Scheduler;
  /** Only on a shared store. */
  readonly leases: Leases | undefined;
  readonly intake: Intake;
  readonly health: Health;
  readonly workload: Workload;
  readonly alerts: Alerts;
  readonly sinks: Sinks;
  readonly #work: EventWork;
  readonly #longWork = new AbortController();
  readonly #allWork = new AbortController();
  readonly #loops: Promise<unknown>[] = [];
  readonly #backPressure = new BackPressure(this);

  private constructor(
    context: PipelineContext,
    policy: RefreshPolicy,
    identity: Identity,
    serving: ServingLayer,
    leases?: Leases,
  ) {
    this.context = context;
    this.policy = policy;
    this.identity = identity;
    this.serving = serving;
    this.leases = leases;
    const here = eventWorkIn(context);
    this.#work = context.placeWork?.(context, here) ?? here;
    this.intake = new Intake(context, serving, this.#work);
    const deploys = new DeployWatch(context, leases);
    this.scheduler = new Scheduler(context, {
      policy,
      refresh: (request) =>
        traced("refresh", { "brackish.refresh.full": request.full }, async () => {
          const { snapshot } = serving;
          const generation = await this.#work.refresh(request);
          warnOfLateRefresh(context, snapshot.lanes, request.full);
          return generation;
        }),
      observe: () => (this.duties.leadsBatch ? deploys.toActOn(this.state) : undefined),
      signal: this.#longWork.signal,
    });
    this.workload = new Workload(context.model.limits);
    this.alerts = new Alerts(context, serving);
    this.sinks = new Sinks(context, serving);
    this.health = new Health(this);
    setMaxListeners(0, this.#allWork.signal, this.#longWork.signal); // Every request that waits listens to one.
  }

  /** Loads the live generation. Nothing moves until `follow` is called. */
  static async open(context: PipelineContext, policy: RefreshPolicy, identity = ALONE): Promise<Pipeline> {
    // A secret that is missing is refused now, and not when the first row fires.
    if (includes(identity.role, "batch") && !identity.transient)
      for (const alert of context.model.alerts) webhookOf(alert, context.clock);
    await checkArchiveIsListed(context);
    await ensureManifest(context);
    await checkConfigFits(context);
    const forServing = spendingAs({ ...context, plainTags: await settlePlainTags(context) }, "serving");
    const serving = await ServingLayer.open(forServing);
    const leases = context.store.shared && (await Leases.open(spendingAs(context, "control"), identity));
    return new Pipeline(forServing, policy, identity, serving, leases);
  }

  get duties(): Duties {
    return this.leases ?? EVERY_DUTY;
  }

  get state(): LiveState {
    return liveStateOf(this.serving);
  }

  /** Starts the layers of this node's role. Call it once. */
  follow(): void {
    const { context, leases, identity } = this;
    const { signal } = this.#allWork;
    const has = (part: Exclude<Role, "all">): boolean => includes(identity.role, part);
    const knows = (name: string): boolean => leases?.members.some((member) => member.name === name) ?? false;
    const worker = { name: identity.name, duties: this.duties, knows };
    if (has("speed")) this.#loops.push(this.#work.writeDeltas(worker, signal));
    // A batch worker follows the deltas too, since their size and their views tell it when to refresh.
    if (has("api") || has("batch"))
      this.#loops.push(this.serving.run(signal, leases && has("api") && !identity.transient));
    if (!leases) return;
    this.#loops.push(leases.run(() => this.health.report, signal));
    if (!has("batch")) return;
    const control = spendingAs(context, "control");
    this.#loops.push(serveRefreshRequests(control, leases, this.scheduler, this.#longWork.signal));
    if (!identity.transient) this.#loops.push(tidyUpAfterOthers(context, this.serving, leases, signal));
  }

  /** Starts refreshing by schedule, by size and when definitions have changed. Call it once. */
  refreshInBackground(): void {
    const forBatch = spendingAs(this.context, "batch");
    this.#loops.push(this.scheduler.run(), finishErasures(forBatch, this.serving, this.duties, this.#longWork.signal));
  }

  /** Starts all that a running node does, in place of the two calls above. Live sources, alerts and sinks run while it leads. */
  start(): void {
    this.follow();
    this.refreshInBackground();
    const context = spendingAs(this.context, "ingest");
    const duties: Loop[] = [
      (stopped) => runSources(context, stopped),
      (stopped) => this.alerts.run(stopped),
      (stopped) => this.sinks.run(stopped),
    ];
    for (const duty of duties) this.#loops.push(whileLeading(this.duties, context.clock, duty, this.#longWork.signal));
  }

  /** It takes the records as they are at the call, so nothing may be awaited before the intake has them. */
  async ingest(
    stream: Stream,
    records: readonly Incoming[] | Body,
    wait: boolean,
    tenant?: Value,
    part?: FilePart,
  ): Promise<IngestResult> {
    const writing = this.intake.ingest({ stream, records, tenant, part });
    const result = await this.#backPressure.pace(stream, writing, ({ accepted }) => accepted);
    if (wait) await untilVisible(this.serving, stream.name, this.#allWork.signal);
    else if (this.#loops.length > 0 && fillsQuickly(this.serving, stream))
      await untilVisible(this.serving, stream.name, this.#allWork.signal).catch(() => undefined);
    // A caller in this process gets no 429, so it is held up until the refresh has made room.
    if (isFull(this.serving, stream)) await this.scheduler.idle();
    return result;
  }

  async delete(stream: Stream, ids: readonly unknown[], wait: boolean, tenant?: Value): Promise<DeleteResult> {
    await this.intake.settled(stream); // A record that was sent first may still be on its way to another thread.
    const { store } = spendingAs(this.context, "ingest");
    const known = this.serving.snapshot.recordsOf(stream.name);
    const deleting = deleteRecords(store, stream, ids, known, tenant);
    const result = await this.#backPressure.pace(stream, deleting, ({ deleted }) => deleted);
    if (wait) await untilVisible(this.serving, stream.name, this.#allWork.signal);
    return result;
  }

  /** Resolves once queries see every event that was acknowledged before the call. */
  async catchUp(signal: AbortSignal = this.#allWork.signal): Promise<void> {
    for (const { name } of this.context.model.streams) {
      if (name in this.serving.snapshot.generation.streams) await untilVisible(this.serving, name, signal);
    }
  }

  /** Covers every acknowledged event with new batch views, and resolves once this node serves them. */
  refresh(full: boolean): Promise<Generation> {
    return refreshAndServe(this, full, { longWork: this.#longWork.signal, allWork: this.#allWork.signal });
  }

  /** Removes the events from the master, and resolves once this node serves views without them. Safe to repeat. */
  erase(stream: Stream, ids: readonly string[]): Promise<number> {
    const context = spendingAs(this.context, "batch");
    return erase(context, stream, ids, async () => {
      await this.refresh(false);
      await this.alerts.forgetErased();
      await purgeErased(context, this.#allWork.signal);
    });
  }

  verify(snapshot: Snapshot): Promise<ViewVerdict[]> {
    return verify(spendingAs(this.context, "batch"), snapshot, this.#longWork.signal);
  }

  /** Interrupts refreshing, verifying and live sources. Ingest and queries go on, so that requests under way can finish. */
  drain(): void {
    this.#longWork.abort();
  }

  /** Resolves when nothing uses the store any more. */
  async stop(): Promise<void> {
    this.drain();
    this.#allWork.abort();
    await Promise.all([...this.#loops, this.scheduler.idle()]);
  }
}
