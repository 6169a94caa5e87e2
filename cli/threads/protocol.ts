import type { MessagePort } from "node:worker_threads";
import type { Limits } from "../../model/definitions/limits.js";
import type { Model } from "../../model/definitions/model.js";
import type { Consignment } from "../../pipeline/event-work.js";
import type { Call } from "../../runtime/tracing.js";

/** All that a worker needs to open the node's config, store and folders for itself. */
export interface Setup {
  readonly origin: NonNullable<Model["origin"]>;
  readonly limits: Limits;
  readonly plainTags: readonly string[] | undefined;
  readonly logLevel: string;
  readonly store: { readonly file: string; readonly writer: MessagePort };
  readonly dataFolder: string;
  readonly archiveReaders: Int32Array;
  readonly copies: { readonly folder: string; readonly spills: string };
}

export type Job = (
  | ({ readonly kind: "ingest"; readonly stream: string } & Omit<Consignment, "stream" | "known">)
  | { readonly kind: "writeDeltas"; readonly name: string }
  | { readonly kind: "refresh"; readonly full: boolean; readonly requested?: boolean }
) & {
  /** Whether its calls of the store are wanted, for spans. */
  readonly isTraced?: boolean;
};

export type Notice = { readonly doing: string } | { readonly call: Call };
