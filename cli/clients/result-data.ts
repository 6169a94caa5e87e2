import type { FormattedExecutionResult } from "graphql";

/** The data of one of the command line's own operations, whose shape the caller knows. Throws its first error. */
export function dataOf<Data>({ data, errors }: FormattedExecutionResult): Data {
  if (errors?.[0]) throw new Error(errors[0].message);
  return data as Data;
}
