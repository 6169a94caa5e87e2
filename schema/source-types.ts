import { GraphQLBoolean, GraphQLString } from "graphql";
import { enumType, objectType, type FieldSpec, type Signature } from "./declare.js";
import { DateTime, SafeInt } from "./scalars.js";

const SourceService = enumType("SourceService", "A service that has a live stream of posts.", {
  X: ["x", "X's filtered stream."],
  BLUESKY: ["bluesky", "Bluesky's Jetstream."],
  MASTODON: ["mastodon", "A Mastodon server's streaming API."],
});

const SourceGap = objectType("SourceGap", "A span of time from which posts may be missing.", {
  from: { type: DateTime, description: "The last moment that is known to be covered." },
  to: { type: DateTime, description: "When posts came again." },
});

const SourceError = objectType("SourceError", "Something that went wrong. It may have passed since.", {
  at: { type: DateTime, description: "When it happened." },
  message: { type: GraphQLString, description: "What it was." },
});

const SourceStatus = objectType("SourceStatus", "A live source, as its follower last saved it. Counts span all runs.", {
  service: { type: SourceService, description: "Where the posts come from." },
  connected: { type: GraphQLBoolean, description: "Also false once its follower has saved nothing for 90 seconds." },
  cursor: { type: DateTime, nullable: true, description: "Gaps aside, all that was sent before this is stored." },
  accepted: { type: SafeInt, description: "Events that were new." },
  duplicates: { type: SafeInt, description: "Events whose ids were there already, as after a replay." },
  skipped: { type: SafeInt, description: "Messages that hold no event for this stream." },
  rejected: { type: SafeInt, description: "Messages that could not be read." },
  gaps: { type: SafeInt, description: "How many gaps there have been." },
  lastGap: { type: SourceGap, nullable: true, description: "The latest gap that has ended." },
  lastError: {
    type: SourceError,
    nullable: true,
    description: "The latest error. It stays after its cause has passed.",
  },
  savedAt: { type: DateTime, nullable: true, description: "When this was saved; null if nobody has followed it yet." },
});

const StoredSourceState = objectType("StoredSourceState", "A source's state, as the store has it.", {
  json: { type: GraphQLString, description: "The document." },
  version: { type: GraphQLString, description: "Changes with every write." },
});

export const sourcesField: FieldSpec = {
  type: [SourceStatus],
  description: "The stream's live sources: those in the config, and those that `brackish follow` has used.",
};

const whichSource = {
  stream: { type: GraphQLString, description: "The stream that the source feeds." },
  service: { type: SourceService, description: "The source's service." },
};

export const sourceSignatures = {
  read: {
    name: "sourceState",
    type: StoredSourceState,
    nullable: true,
    description: "For `brackish follow --url`, which keeps its cursor here. To watch a source, use serviceStatus.",
    args: whichSource,
  },
  swap: {
    name: "swapSourceState",
    type: GraphQLBoolean,
    description: "For `brackish follow --url`. Writes a source's state, or gives false if its version has changed.",
    args: {
      ...whichSource,
      json: { type: GraphQLString, description: "The new document." },
      expected: { type: GraphQLString, nullable: true, description: "The version that was read; null if none was." },
    },
  },
} satisfies Record<string, Signature>;
