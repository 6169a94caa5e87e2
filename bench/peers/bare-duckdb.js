// A floor: the preset's four GROUP BYs, on every core, from a table in memory to tables in memory.
import { DuckDBInstance } from "@duckdb/node-api";
import { seconds } from "../processes.js";

const TAGGED = "(SELECT unnest(hashtags) AS hashtag, createdAt FROM tweets)";

const GROUP_BYS = `
  CREATE OR REPLACE TABLE totals AS SELECT count(*) AS tweets FROM tweets;
  CREATE OR REPLACE TABLE hashtags AS SELECT hashtag, count(*) AS tweets FROM ${TAGGED} GROUP BY ALL;
  CREATE OR REPLACE TABLE minutes AS SELECT createdAt // 60000 AS minute, count(*) AS tweets FROM tweets GROUP BY ALL;
  CREATE OR REPLACE TABLE hours AS
    SELECT hashtag, createdAt // 3600000 AS hour, count(*) AS tweets FROM ${TAGGED} GROUP BY ALL`;

/** Loads the tweets' times and tags from Brackish's archive, which is not timed. */
export async function openDuckDb(archiveFolder) {
  const instance = await DuckDBInstance.create(":memory:");
  const db = await instance.connect();
  const files = `${archiveFolder}/*.parquet`;
  await db.run("CREATE TABLE tweets AS SELECT createdAt, hashtags FROM read_parquet($1)", [files]);
  // With a cast on the column that it sorts by, DuckDB 1.5.6 leaves rows out of a top ten.
  const nodesOf = async (sql) =>
    (await db.runAndReadAll(sql)).getRows().map(([hashtag, tweets]) => ({ hashtag, tweets: Number(tweets) }));
  const topTen = (where) =>
    nodesOf(`SELECT hashtag, tweets FROM hours WHERE ${where} ORDER BY tweets DESC, hashtag LIMIT 10`);
  return {
    /** It makes the tables that the other calls read. Their results have the shape of Brackish's answers. */
    secondsToGroup: () => seconds(() => db.run(GROUP_BYS)),
    async hashtagsPerHour() {
      const totalCount = Number((await db.runAndReadAll("SELECT count(*) FROM hours")).value(0, 0));
      return { totalCount, nodes: await topTen("true") };
    },
    topTenSince: (time) => topTen(`hour >= ${time / 3_600_000}`),
    /** Writes the rows of `hashtagsPerHour` to a Parquet file, and gives two scans of those before an hour since 1970. */
    async scansOf(file) {
      await db.run(`COPY hours TO '${file.replaceAll("'", "''")}' (FORMAT parquet)`);
      const rows = `read_parquet('${file.replaceAll("'", "''")}')`;
      return {
        leastUsed: (before) =>
          nodesOf(`SELECT hashtag, tweets FROM ${rows} WHERE hour < ${before} ORDER BY tweets, hashtag, hour LIMIT 10`),
        rolledUp: (before) =>
          nodesOf(`SELECT hashtag, sum(tweets) AS total FROM ${rows} WHERE hour < ${before}
            GROUP BY hashtag ORDER BY total DESC, hashtag LIMIT 10`),
      };
    },
    close: () => (db.closeSync(), instance.closeSync()),
  };
}
