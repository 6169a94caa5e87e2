import { GraphQLBoolean, GraphQLFloat, GraphQLInt, GraphQLString } from "graphql";
import { freshnessFields } from "./common-types.js";
import { objectType, type Signature } from "./declare.js";
import { DateTime, Json, SafeInt } from "./scalars.js";
import { sourcesField } from "./source-types.js";

const { generation, ...coverage } = freshnessFields;

const ViewStatus = objectType("ViewStatus", "The state of one view.", {
  name: { type: GraphQLString, description: "The view's name." },
  ready: { type: GraphQLBoolean, description: "False while a new or changed view waits for a refresh to build it." },
});

const IdCheck = objectType(
  "IdCheck",
  "How an attached container's deleted documents are found: by comparing its ids.",
  {
    lastAt: { type: DateTime, nullable: true, description: "Documents that were deleted after this may still count." },
    everySeconds: {
      type: GraphQLFloat,
      description: "How often the ids are checked, and so about how long those count.",
    },
  },
);

const StreamStatus = objectType("StreamStatus", "The state of one stream.", {
  name: { type: GraphQLString, description: "The stream's name." },
  ...coverage,
  setAsideCause: { type: GraphQLString, nullable: true, description: "Why one of the events that are set aside is." },
  idCheck: { type: IdCheck, nullable: true, description: "Null where deletions count at once, or there are none." },
  views: { type: [ViewStatus], description: "The stream's views." },
  sources: sourcesField,
});

const RequestUnits = objectType("RequestUnits", "What Cosmos DB has charged, by layer.", {
  ingest: { type: SafeInt, description: "For writing events." },
  speed: { type: SafeInt, description: "For following the master and writing deltas." },
  batch: { type: SafeInt, description: "For refreshing, expiring and verifying." },
  serving: {
    type: SafeInt,
    description: "For following deltas, measuring lag, reading pages and events, alerts and sinks.",
  },
  control: { type: SafeInt, description: "For leases and refresh requests." },
});

const NodeStatus = objectType("NodeStatus", "One process that holds a lease on a shared store.", {
  name: { type: GraphQLString, description: "Its host's name, and a part that is new with each start." },
  role: { type: GraphQLString, description: "`all`, `api`, `speed` or `batch`." },
  leadsBatch: { type: GraphQLBoolean, description: "Whether it is the node that refreshes." },
  lanes: { type: [GraphQLInt], description: "The lanes that it writes deltas for." },
  requestUnits: { type: RequestUnits, description: "Since it started." },
});

const AlertFiring = objectType("AlertFiring", "A row that is firing.", {
  since: { type: DateTime, description: "When it entered the alert's answer." },
  row: { type: Json, description: "Its dimensions, and its results when it fired." },
});

const AlertStatus = objectType("AlertStatus", "The state of one alert.", {
  name: { type: GraphQLString, description: "The alert's name." },
  view: { type: GraphQLString, description: "The view that it watches." },
  firingCount: { type: GraphQLInt, description: "How many rows are firing." },
  firing: {
    type: [AlertFiring],
    description: "The rows that are firing, the newest first.",
    args: {
      first: { type: GraphQLInt, nullable: true, description: "How many to give, as in a view's query." },
      skip: { type: GraphQLInt, nullable: true, description: "How many to pass over." },
    },
  },
  unsent: { type: GraphQLInt, description: "How many messages the receiver has yet to take." },
  givenUp: { type: SafeInt, description: "How many messages have ever been given up." },
});

const SinkStatus = objectType("SinkStatus", "The state of one view's sink.", {
  view: { type: GraphQLString, description: "The view's name." },
  container: { type: GraphQLString, description: "The container that has its rows." },
  lagSeconds: {
    type: GraphQLFloat,
    nullable: true,
    description: "How far the container is behind the view: 0 only if it has every row. Null while no node writes it.",
  },
});

const ServiceStatus = objectType("ServiceStatus", "The state of the service.", {
  generation,
  liveSince: { type: DateTime, description: "When the generation went live." },
  nextRefreshAt: {
    type: DateTime,
    nullable: true,
    description:
      "When the schedule calls for a refresh, which waits until there are new events. Null if there is none.",
  },
  refreshing: { type: GraphQLBoolean, description: "Whether a refresh is running." },
  refreshProgress: { type: GraphQLString, nullable: true, description: "What the running refresh is doing, in words." },
  refreshFailure: { type: GraphQLString, nullable: true, description: "Why the last refresh failed, if it did." },
  problems: { type: [GraphQLString], description: "The background work that is failing just now, and why." },
  streams: { type: [StreamStatus], description: "Every stream in the config." },
  alerts: { type: [AlertStatus], nullable: true, description: "Every alert. Null while the store does not answer." },
  sinks: { type: [SinkStatus], description: "Every sink in the config." },
  nodes: { type: [NodeStatus], description: "The running nodes. Empty on the embedded store." },
  requestUnits: {
    type: RequestUnits,
    nullable: true,
    description: "Of all running nodes, since each started. Null on the embedded store.",
  },
});

export const statusSignature: Signature = {
  name: "serviceStatus",
  type: ServiceStatus,
  description: "The state of the service, its streams and its views.",
};
