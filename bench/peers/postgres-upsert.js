// What a team would build for orders that change: PostgreSQL keeps each order's present version, and the statement that
// upserts a batch also moves the old versions out of a summary table and the new ones in.
import fastify from "fastify";
import { poolAt } from "./postgres.js";

const TABLES = `
  CREATE TABLE orders (id text PRIMARY KEY, rev integer, status text, country text, cents integer, json text NOT NULL);
  CREATE TABLE summary (status text, country text, orders bigint, cents bigint, PRIMARY KEY (status, country))`;

const UPSERT = `
  WITH sent AS (
    SELECT DISTINCT ON (id) *
    FROM unnest($1::text[], $2::integer[], $3::text[], $4::text[], $5::integer[], string_to_array($6, E'\\n'))
      AS sent (id, rev, status, country, cents, json)
    ORDER BY id, rev DESC),
  written AS (
    INSERT INTO orders SELECT * FROM sent
    ON CONFLICT (id) DO UPDATE SET (rev, status, country, cents, json) =
      (excluded.rev, excluded.status, excluded.country, excluded.cents, excluded.json)
    WHERE excluded.rev > orders.rev
    RETURNING id, status, country, cents),
  changes AS (
    SELECT status, country, 1 AS orders, cents FROM written
    UNION ALL
    SELECT old.status, old.country, -1, -old.cents
    FROM written, LATERAL (SELECT * FROM orders WHERE orders.id = written.id LIMIT 1) AS old)
  INSERT INTO summary SELECT status, country, sum(orders), sum(cents) FROM changes GROUP BY status, country
  ON CONFLICT (status, country) DO UPDATE
  SET orders = summary.orders + excluded.orders, cents = summary.cents + excluded.cents`;

const pool = poolAt(process.argv[2]);
await pool.query(TABLES);

// A statement reads the old versions as of its start, so two at once could both take the same one out. The next batch
// is parsed while this one is written.
let last = Promise.resolve();
async function upsert({ body }) {
  const lines = body.trimEnd();
  const orders = lines.split("\n").map((line) => JSON.parse(line));
  const columns = ["id", "rev", "status", "country", "cents"].map((name) => orders.map((order) => order[name]));
  await (last = last.then(() => pool.query({ name: "upsert", text: UPSERT, values: [...columns, lines] })));
  return { accepted: orders.length };
}

async function summary() {
  const { rows } = await pool.query(
    "SELECT status, country, orders::float, cents::float FROM summary WHERE orders > 0",
  );
  return { data: { summary: { nodes: rows } } };
}

const app = fastify({ bodyLimit: 32 * 1024 * 1024 });
app.addContentTypeParser("application/x-ndjson", { parseAs: "string" }, (_, body, done) => done(null, body));
app.post("/ingest/orders", upsert);
app.post("/graphql", summary);
console.log(await app.listen({ host: "127.0.0.1", port: 0 }));
