/** Of a GraphQL answer: as Apollo writes them, and in its order of preference. */
export const JSON_TYPES = ["application/json; charset=utf-8", "application/graphql-response+json; charset=utf-8"];

export const EVENT_STREAM = "text/event-stream";
