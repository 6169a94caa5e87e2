import { GraphQLBoolean, GraphQLID, GraphQLInt, GraphQLString } from "graphql";
import type { Field, Stream } from "../model/definitions/model.js";
import { remembered } from "../runtime/remembered.js";
import { connectionType, FILTERS, MAX_PAGE_SIZE, pageArgs, PageInfo, whereType } from "./common-types.js";
import { type FieldSpec, type NamedType, objectType, type Signature } from "./declare.js";
import { deleteMutationOf, streamNames } from "./names.js";
import { Json, SafeInt, SCALARS } from "./scalars.js";

const Rejection = objectType("Rejection", "A record, or an event within one, that was not stored.", {
  index: { type: GraphQLInt, description: "The record's place in the input, from 0." },
  reason: { type: GraphQLString, description: "What is wrong with it." },
});

const IngestResult = objectType("IngestResult", "What became of the records sent.", {
  accepted: {
    type: GraphQLInt,
    description:
      "Events that are new, and now durable. In a mutable stream: new versions, also those that came too late to count.",
  },
  duplicates: {
    type: GraphQLInt,
    description: "Events whose ids were there already, in a mutable stream with the same version. They change nothing.",
  },
  skipped: { type: GraphQLInt, description: "Records that hold no event, such as stream notices." },
  rejected: { type: [Rejection], description: "Records that could not be read. The others are kept." },
});

const DeleteResult = objectType("DeleteResult", "What a deletion removed.", {
  deleted: { type: GraphQLInt, description: "How many of the ids had a record." },
});

const WAIT: FieldSpec = {
  type: GraphQLBoolean,
  nullable: true,
  defaultValue: false,
  description: "Returns only once queries see the change.",
};

const GONE: FieldSpec = {
  type: GraphQLBoolean,
  description: "Whether this is the record's deletion, or a version that meets `deletedWhen`.",
};

export interface StreamSignatures {
  readonly events: Signature;
  readonly live: Signature;
  readonly byId: Signature;
  readonly ingest: Signature;
  /** Only for a mutable stream that Brackish writes. */
  readonly deletion: Signature | undefined;
}

/** The GraphQL side of a stream: its event type, and the root fields that read and write it. */
export function streamSignatures(stream: Stream): StreamSignatures {
  const { fields, types } = streamNames(stream);
  const name = `\`${stream.name}\``;
  const event = eventTypeOf(stream);
  return {
    events: {
      name: fields.events,
      description: `The events of ${name} in the master, oldest first. Page on later from the last cursor to get what is new.`,
      type: connectionType(types.connection, `A page of the events of ${name}.`, event, stream, "events"),
      args: pageArgs,
    },
    live: liveSignature(stream, event),
    byId: {
      name: fields.byId,
      description: `For each id, the event of ${name} that has it${stream.mutable ? ", in its present version" : ""}, or null.`,
      type: [event],
      nullable: "items",
      args: { ids: { type: [GraphQLID], description: `Up to ${MAX_PAGE_SIZE} ids.` } },
    },
    deletion:
      stream.mutable && !stream.attach
        ? {
            name: deleteMutationOf(stream),
            description: `Removes records of ${name} from every view. The master keeps their versions.`,
            type: DeleteResult,
            args: { ids: { type: [GraphQLID], description: "The records' ids." }, wait: WAIT },
          }
        : undefined,
    ingest: {
      name: fields.ingest,
      description: `Appends events to ${name}. Safe to repeat${howToRepeat(stream)}.`,
      type: IngestResult,
      args: {
        events: { type: [Json], nullable: "items", description: "The records to store." },
        wait: WAIT,
        idempotencyKey: {
          type: GraphQLString,
          nullable: true,
          description:
            "Where no id or version tells them apart: events that are sent again under the same key count once.",
        },
      },
    },
  };
}

const eventTypeOf = remembered((stream: Stream) =>
  objectType(streamNames(stream).types.event, stream.description ?? `An event of the stream \`${stream.name}\`.`, {
    id: { type: GraphQLID, description: "The event's id." },
    ...Object.fromEntries(stream.fields.map((field) => [field.name, fieldSpec(field)])),
    raw: { type: Json, description: "The event as it is stored." },
    ...(stream.mutable && { _gone: GONE }),
  }),
);

/** The field of a row that gives the stream's records behind it. */
export const recordsFieldOf = remembered((stream: Stream): FieldSpec => ({
  type: objectType(
    streamNames(stream).types.records,
    `Some records of \`${stream.name}\`, in the order of their ids.`,
    {
      nodes: {
        type: [eventTypeOf(stream)],
        nullable: "items",
        description: "This page. Null for a record whose text is gone.",
      },
      totalCount: { type: SafeInt, description: "How many there are, on all pages." },
      pageInfo: { type: PageInfo, description: "Where this page ends." },
    },
  ),
  args: pageArgs,
  description: "The present records that count in this row. It needs the right to read them.",
}));

function howToRepeat({ mutable, readId }: Stream): string {
  if (mutable?.version) return ", since a version counts once";
  return readId && !mutable ? ", since an id counts once" : " with an idempotency key";
}

function liveSignature(stream: Stream, event: NamedType): Signature {
  const { fields, types } = streamNames(stream);
  const name = `\`${stream.name}\``;
  const test = ({
    name: field,
    type,
    list,
    each,
  }: Pick<Field, "name" | "type" | "list" | "each">): [string, FieldSpec] => [
    field,
    {
      type: FILTERS[type],
      nullable: true,
      description: list || each ? `Tests \`${field}\`. One element must pass.` : `Tests \`${field}\`.`,
    },
  ];
  const where = whereType(
    types.where,
    `Conditions on the events of ${name}, all of which must hold.`,
    Object.fromEntries(
      [{ name: "id", type: "string", list: false, each: undefined } as const, ...stream.fields].map(test),
    ),
  );
  return {
    name: fields.events,
    description: `The events of ${name} as they arrive. Subscribe again with the last cursor to go on with no gap and no repeat.`,
    type: objectType(types.message, `Some events of ${name}, and where to go on after them.`, {
      nodes: {
        type: [event],
        description: `Up to ${MAX_PAGE_SIZE} events. None in a message that only gives a cursor.`,
      },
      cursor: { type: GraphQLString, description: "Pass it as `after` to get what follows this message." },
    }),
    args: {
      where: { type: where, nullable: true, description: "Keeps the events that meet these conditions." },
      after: {
        type: GraphQLString,
        nullable: true,
        description:
          "A message's `cursor`, or an `endCursor` of the query of this name, which with `first: 0` is the beginning. By default, now.",
      },
    },
  };
}

function fieldSpec({ name, type, list, each, description = `The field \`${name}\`.` }: Field): FieldSpec {
  if (each && !list) {
    return {
      type: [SCALARS[type]],
      nullable: "items",
      description: `${description} One for each of \`${each.path}\`.`,
    };
  }
  return { type: list ? [SCALARS[type]] : SCALARS[type], nullable: !list, description };
}
