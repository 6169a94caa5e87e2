import { execute, type GraphQLError } from "graphql";
import { makeServer, type Server } from "graphql-ws";
import type { Pipeline } from "../../pipeline/pipeline.js";
import { Reading } from "../../resolvers/reading.js";
import { Broadcasts } from "../../subscriptions/broadcasts.js";
import { wordedFor } from "../graphql/graphql-errors.js";
import type { Connection } from "./connection.js";

/** What graphql-ws hands on to `execute` and `subscribe`, which give resolvers a context of their own. */
interface Origin {
  readonly connection: Connection;
  readonly id: string;
}

/** The graphql-ws protocol, once for all of a node's connections. */
export function protocolFor(pipeline: Pipeline): Server<Connection> {
  const broadcasts = new Broadcasts(pipeline, (caller, { data, errors }) => ({
    data,
    errors: errors?.map(wordedFor(pipeline, caller)),
  }));
  const worded = ({ caller }: Connection, errors: readonly GraphQLError[]) => errors.map(wordedFor(pipeline, caller));

  return makeServer<Record<string, unknown> | undefined, Connection>({
    onConnect: ({ extra, connectionParams }) =>
      extra.signIn(connectionParams?.authorization ?? connectionParams?.Authorization),
    onSubscribe: ({ extra }, _id, payload) => extra.admit(payload),
    context: ({ extra }, id): Origin => ({ connection: extra, id }),
    execute(args) {
      const { connection } = args.contextValue as Origin;
      return execute({ ...args, contextValue: { reading: new Reading(pipeline, connection.caller) } });
    },
    subscribe(args) {
      const { connection, id } = args.contextValue as Origin;
      return broadcasts.subscribe(args, connection.caller, connection.sendTo(id));
    },
    onOperation: ({ extra }, _id, payload, _args, result) => extra.track(payload, result),
    onComplete: ({ extra }, _id, payload) => extra.forget(payload),
    onNext: ({ extra }, _id, _payload, _args, { data, errors }) => errors && { data, errors: worded(extra, errors) },
    onError: ({ extra }, _id, _payload, errors) => worded(extra, errors),
  });
}
