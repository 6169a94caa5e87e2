import type { Stream, View } from "../model/definitions/model.js";

/** What a root field or a route asks of its caller. `resolvers/permit.ts` says who meets each need. */
export type Need =
  | "admin"
  /** Anyone who may introspect. For what tells no more than the schema does. */
  | "visitor"
  /** The scope write, a tenant's too. For what tells nothing about events. */
  | "write"
  /** The scope write, and not a tenant's. */
  | "follow"
  | { readonly rowsOf: View }
  | { readonly eventsOf: Stream }
  | { readonly writeTo: Stream };
