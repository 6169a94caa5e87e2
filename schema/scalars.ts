import {
  GraphQLBoolean,
  GraphQLError,
  GraphQLFloat,
  GraphQLScalarType,
  GraphQLString,
  Kind,
  valueFromASTUntyped,
  visit,
  type ValueNode,
} from "graphql";
import { parseTime } from "../model/time/parse-time.js";
import type { FieldType } from "../model/values/value.js";
import { BrackishError, reasonOf, show } from "../runtime/errors.js";

export const SafeInt = new GraphQLScalarType({
  name: "SafeInt",
  description: "An integer below 2^53 in size, as a JSON number. A larger result is an error, never a rounded number.",
  serialize(value) {
    if (Number.isSafeInteger(value)) return value;
    const advice = 'Declare the field as "number" to get a rounded sum, or use a larger unit.';
    throw new BrackishError(
      "NUMBER_TOO_LARGE",
      `A result of about ${show(value)} is beyond 2^53, so JSON cannot hold it exactly. ${advice}`,
    );
  },
  parseValue(value) {
    if (Number.isSafeInteger(value)) return value;
    throw new GraphQLError(`Expected an integer below 2^53 in size, found ${show(value)}.`);
  },
});

export const DateTime = new GraphQLScalarType({
  name: "DateTime",
  description:
    "A time in ISO 8601, such as 2025-04-03T14:30:00.000Z. Results are in UTC, and so is input without a zone.",
  serialize: (time) => new Date(time as number).toISOString(),
  parseValue(value) {
    try {
      return parseTime(value);
    } catch (error) {
      throw new GraphQLError(`${reasonOf(error)}.`);
    }
  },
});

export const Json = new GraphQLScalarType({
  name: "JSON",
  description: "Any JSON value. An integer beyond 2^53 becomes a string of its digits.",
  parseValue: (value) => value,
  parseLiteral: (literal, variables) => valueFromASTUntyped(withLargeIntegersQuoted(literal), variables),
});

function withLargeIntegersQuoted(literal: ValueNode): ValueNode {
  return visit(literal, {
    IntValue: ({ value }) => (Number.isSafeInteger(Number(value)) ? undefined : { kind: Kind.STRING, value }),
  });
}

export const SCALARS: Record<FieldType, GraphQLScalarType> = {
  string: GraphQLString,
  integer: SafeInt,
  number: GraphQLFloat,
  boolean: GraphQLBoolean,
  time: DateTime,
};
