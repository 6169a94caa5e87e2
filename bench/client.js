import { request } from "node:http";
import { text } from "node:stream/consumers";

export const TOP_TEN = "{ hashtags(first: 10) { nodes { hashtag tweets } } }";

export function post(url, type, body) {
  return new Promise((resolve, reject) => {
    const refuse = (status) => (body) => reject(new Error(`${url} says ${body}: ${status}`));
    const read = (reply) =>
      reply.statusCode === 200 ? resolve(text(reply)) : text(reply).then(refuse(reply.statusCode), reject);
    request(url, { method: "POST", headers: { "content-type": type } }, read)
      .on("error", reject)
      .end(body);
  });
}

export async function ask(origin, query, variables) {
  const answer = await post(`${origin}/graphql`, "application/json", JSON.stringify({ query, variables }));
  if (answer.includes('"errors"')) throw new Error(answer);
  return answer;
}

/** The result of a query's one root field. */
export async function resultOf(origin, query, variables) {
  return Object.values(JSON.parse(await ask(origin, query, variables)).data)[0];
}

export function ingest(origin, lines, wait = false, stream = "tweets") {
  return post(`${origin}/ingest/${stream}?wait=${wait}`, "application/x-ndjson", lines);
}
