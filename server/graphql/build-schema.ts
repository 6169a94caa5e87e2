import type { GraphQLSchema } from "graphql";
import { buildSchemaSync, type ClassType, type PubSub } from "type-graphql";
import { streamNamed, type Model } from "../../model/definitions/model.js";
import { chargeAnswers } from "../../resolvers/answer-size.js";
import { catalogQuery } from "../../resolvers/catalog.js";
import { eventsByIdQuery, eventsQuery, ingestMutation, deleteMutation } from "../../resolvers/events.js";
import { permit } from "../../resolvers/permit.js";
import type { RequestContext } from "../../resolvers/reading.js";
import { eraseMutation, refreshMutation, verifyMutation, writableStreamsQuery } from "../../resolvers/service.js";
import { sourceStateQuery, swapSourceStateMutation } from "../../resolvers/sources.js";
import { statusQuery } from "../../resolvers/status.js";
import { viewQuery } from "../../resolvers/views.js";
import { resolverClass, type Operation } from "../../schema/declare.js";
import { checkNames } from "../../schema/names.js";
import { streamSignatures } from "../../schema/stream-types.js";
import { viewSignatures } from "../../schema/view-types.js";
import { changesOf } from "../../subscriptions/changed-rows.js";
import { liveResult } from "../../subscriptions/live-result.js";
import { newEvents } from "../../subscriptions/new-events.js";
import type { SubscriptionContext } from "../../subscriptions/readings.js";

const ROOT_DESCRIPTIONS = {
  Query: "Views and events. All fields of one request read one snapshot.",
  Mutation: "Adding events, and looking after the batch layer.",
  Subscription: "Views as they change and events as they arrive, over the graphql-ws protocol.",
};

/** Joins the types of every view and stream to their resolvers. The schema holds no state. */
export function buildSchema(model: Model): GraphQLSchema {
  checkNames(model);
  const ofViews = model.views.flatMap((view) => {
    const { query, live, changes } = viewSignatures(view, streamNamed(model, view.stream));
    return [guarded(viewQuery(view, query)), guarded(liveResult(view, live)), guarded(changesOf(view, changes))];
  });
  const ofStreams = model.streams.flatMap((stream) => {
    const { events, live, byId, ingest, deletion } = streamSignatures(stream);
    return [
      guarded(eventsQuery(stream, events)),
      guarded(newEvents(stream, live)),
      guarded(eventsByIdQuery(stream, byId)),
      guarded(ingestMutation(stream, ingest)),
      ...(deletion ? [guarded(deleteMutation(stream, deletion))] : []),
    ];
  });
  const schema = buildSchemaSync({
    resolvers: [
      guarded(statusQuery),
      guarded(catalogQuery),
      ...ofViews,
      ...ofStreams,
      guarded(refreshMutation),
      guarded(eraseMutation),
      guarded(verifyMutation),
      guarded(writableStreamsQuery),
      guarded(sourceStateQuery),
      guarded(swapSourceStateMutation),
    ],
    // type-graphql insists on one, though no subscription here uses topics.
    pubSub: {} as PubSub,
  });
  for (const [name, description] of Object.entries(ROOT_DESCRIPTIONS)) {
    const root = schema.getType(name);
    if (root) root.description = description;
  }
  chargeAnswers(schema, (context: RequestContext | SubscriptionContext) =>
    "reading" in context ? context.reading.budget : context.budget,
  );
  return schema;
}

function guarded<Context extends RequestContext | SubscriptionContext, Args, Root>(
  operation: Operation<Context, Args, Root>,
): ClassType {
  return resolverClass<Context, Args, Root>(operation, (context, needs) =>
    permit("reading" in context ? context.reading.caller : context.caller, needs),
  );
}
