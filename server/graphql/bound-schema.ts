import { isIntrospectionType, isObjectType, type GraphQLFieldResolver, type GraphQLSchema } from "graphql";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { Caller } from "../../resolvers/caller.js";
import { Reading, type RequestContext } from "../../resolvers/reading.js";
import type { SubscriptionContext } from "../../subscriptions/readings.js";

type Resolver = GraphQLFieldResolver<unknown, unknown>;

/** Changes the schema to bring its own context, so that any GraphQL server can run it as it is. */
export function boundSchema(schema: GraphQLSchema, pipeline: Pipeline, caller: Caller): GraphQLSchema {
  // An execution's variables are one object that no other execution has, which keeps a request to one snapshot.
  const contexts = new WeakMap<object, RequestContext>();
  const requestContext = (variables: object): RequestContext => {
    const context = contexts.get(variables) ?? { reading: new Reading(pipeline, caller) };
    contexts.set(variables, context);
    return context;
  };
  const subscriptionContext = (): SubscriptionContext => ({ pipeline, caller });
  const bind = (resolver: Resolver | undefined, contextOf: (variables: object) => unknown): Resolver | undefined =>
    resolver && ((root, args, _, info) => resolver(root, args, contextOf(info.variableValues), info));

  for (const type of Object.values(schema.getTypeMap()).filter(isObjectType)) {
    for (const field of isIntrospectionType(type) ? [] : Object.values(type.getFields())) {
      field.resolve = bind(field.resolve, field.subscribe ? subscriptionContext : requestContext);
      field.subscribe = bind(field.subscribe, subscriptionContext);
    }
  }
  return schema;
}
