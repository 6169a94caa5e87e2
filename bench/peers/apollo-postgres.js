// Peer A: what a team would build instead. Apollo Server on Fastify, as in Brackish, over PostgreSQL, with an indexed
// summary table that each batch of events upserts in the statement that stores them.
import { ApolloServer } from "@apollo/server";
import { ApolloServerPluginCacheControlDisabled } from "@apollo/server/plugin/disabled";
import fastifyApollo from "@as-integrations/fastify";
import fastify from "fastify";
import { poolAt } from "./postgres.js";

const TABLES = `
  CREATE TABLE events (id text PRIMARY KEY, json text NOT NULL);
  CREATE TABLE hashtags (hashtag text PRIMARY KEY, tweets integer NOT NULL);
  CREATE INDEX ON hashtags ((-tweets), hashtag)`;

const ROWS = "SELECT hashtag, tweets FROM hashtags";
const BY_RANK = "ORDER BY -tweets, hashtag LIMIT $1";

const STATEMENTS = {
  // An id counts once. Locking the tags in order keeps batches from deadlocking.
  ingest: `
    WITH new AS (INSERT INTO events SELECT * FROM unnest($1::text[], string_to_array($2, E'\\n'))
                 ON CONFLICT DO NOTHING RETURNING id),
    counted AS (
      INSERT INTO hashtags
      SELECT tag, count(*) FROM unnest($3::text[], $4::text[]) AS tags (id, tag) JOIN new USING (id)
      GROUP BY tag ORDER BY tag
      ON CONFLICT (hashtag) DO UPDATE SET tweets = hashtags.tweets + excluded.tweets)
    SELECT count(*)::integer AS accepted FROM new`,
  top: `${ROWS} ${BY_RANK}`,
  after: `${ROWS} WHERE (-tweets, hashtag) > ($2, $3) ${BY_RANK}`,
  key: `${ROWS} WHERE hashtag = $2 LIMIT $1`,
  // Materialised, or the planner may walk the rank index past every other tag.
  prefix: `WITH found AS MATERIALIZED (${ROWS} WHERE hashtag >= $2 AND hashtag < $2 || U&'\\+10FFFF')
           SELECT * FROM found ${BY_RANK}`,
};

const typeDefs = `
  input StringFilter { eq: String, startsWith: String }
  input Where { hashtag: StringFilter }
  type Row { hashtag: String, tweets: Float! }
  type PageInfo { hasNextPage: Boolean!, endCursor: String }
  type Page { nodes: [Row!]!, pageInfo: PageInfo! }
  type Query { hashtags(where: Where, first: Int = 10, after: String): Page! }`;

const pool = poolAt(process.argv[2]);
pool.on("connect", (client) => client.query("SET plan_cache_mode = force_generic_plan"));
await pool.query(TABLES);
const run = async (name, ...values) => (await pool.query({ name, text: STATEMENTS[name], values })).rows;

function select({ where, after }, limit) {
  if (after) return run("after", limit, ...JSON.parse(Buffer.from(after, "base64url")));
  if (where?.hashtag.eq) return run("key", limit, where.hashtag.eq);
  return where ? run("prefix", limit, where.hashtag.startsWith) : run("top", limit);
}

async function hashtags(_, args) {
  const rows = await select(args, args.first + 1);
  const nodes = rows.slice(0, args.first);
  const cursorOf = (row) => row && Buffer.from(JSON.stringify([-row.tweets, row.hashtag])).toString("base64url");
  return { nodes, pageInfo: () => ({ hasNextPage: rows.length > args.first, endCursor: cursorOf(nodes.at(-1)) }) };
}

async function ingest({ body }) {
  const [lines, ids, taggedIds, tags] = [body.trimEnd(), [], [], []];
  for (const line of lines.split("\n")) {
    const { id_str: id, entities } = JSON.parse(line);
    ids.push(id);
    for (const tag of new Set(entities.hashtags.map(({ text }) => text.normalize("NFC").toLowerCase()))) {
      taggedIds.push(id);
      tags.push(tag);
    }
  }
  return (await run("ingest", ids, lines, taggedIds, tags))[0];
}

const plugins = [ApolloServerPluginCacheControlDisabled()];
const apollo = new ApolloServer({ typeDefs, resolvers: { Query: { hashtags } }, plugins });
await apollo.start();
const app = fastify({ bodyLimit: 32 * 1024 * 1024 });
await app.register(fastifyApollo(apollo));
app.addContentTypeParser("application/x-ndjson", { parseAs: "string" }, (_, body, done) => done(null, body));
app.post("/ingest/tweets", ingest);
console.log(await app.listen({ host: "127.0.0.1", port: 0 }));
