import { join } from "node:path";
import type { Setup } from "../../layers/batch/spark/shipment.js";
import { spendingAs, type LayerContext } from "../../layers/context/context.js";
import { definitionsOf } from "../../layers/seam/generation.js";
import { LaneTurns, type Turn } from "../../layers/speed/lane-turns.js";
import { systemClock } from "../../runtime/clock.js";
import { reasonOf } from "../../runtime/errors.js";
import { openStorage } from "../../server/service/storage.js";
import { modelFrom } from "../options/load-config.js";
import { createPlainLog } from "../output/log.js";

export interface Request {
  readonly task: { readonly kind: "follow" } & Turn;
  /** Whether tasks outnumber the cluster's cores. */
  readonly crowded: boolean;
}

/** What a Spark task's Node process has: the node's config and store, and none of its loops. */
export class Executor {
  readonly #turns: LaneTurns;

  private constructor(context: LayerContext) {
    this.#turns = new LaneTurns(spendingAs(context, "speed"));
  }

  /** `root` is where the shipment was unpacked. */
  static async open(root: string, setup: Setup): Promise<Executor> {
    const { configFile, limits, definitions, cosmos, dataFolder } = setup;
    const loaded = await modelFrom(configFile && join(root, configFile), limits).catch((error: unknown) => {
      throw new Error(
        `${reasonOf(error)}. A config is sent with what it imports by a relative path or a package's name`,
      );
    });
    if (definitionsOf(loaded) !== definitions) {
      throw new Error("the config defines other streams or views there than on the node. Make it the same everywhere");
    }
    const model = { ...loaded, archive: setup.archive };
    const clock = systemClock;
    const { store } = await openStorage({ model, dataFolder, cosmos, userAgent: "brackish-executor" }, clock);
    return new Executor({ model, store, clock, log: createPlainLog("warn"), problems: new Map() });
  }

  perform({ task, crowded }: Request): Promise<unknown> {
    return this.#turns.take(task, crowded);
  }
}
