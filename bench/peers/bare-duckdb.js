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
  return {
    secondsToGroup: () => seconds(() => db.run(GROUP_BYS)),
    /** In the shape of Brackish's answer. */
    async hashtagsPerHour() {
      // With a cast on the column that it sorts by, DuckDB 1.5.6 leaves rows out of such a top ten.
      const top = "SELECT hashtag, tweets FROM hours ORDER BY tweets DESC, hashtag LIMIT 10";
      const totalCount = Number((await db.runAndReadAll("SELECT count(*) FROM hours")).value(0, 0));
      const rows = (await db.runAndReadAll(top)).getRows();
      return { totalCount, nodes: rows.map(([hashtag, tweets]) => ({ hashtag, tweets: Number(tweets) })) };
    },
    close: () => (db.closeSync(), instance.closeSync()),
  };
}
