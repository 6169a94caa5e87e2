// A floor: parses each line and inserts it into SQLite, with one synced commit a request. It replies with the rows
// that it added and the seconds that this took, so that HTTP does not count against it.
import Database from "libsql";
import { listen } from "./listen.js";

const db = new Database(process.argv[2]);
db.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE events (id TEXT UNIQUE, json TEXT)");
const insert = db.prepare("INSERT OR IGNORE INTO events VALUES (?, ?)");
const commit = db.transaction((lines) =>
  lines.reduce((added, line) => added + insert.run([JSON.parse(line).id_str, line]).changes, 0),
);

listen((body) => {
  const startedAt = performance.now();
  const accepted = commit(body.trimEnd().split("\n"));
  return JSON.stringify({ accepted, seconds: (performance.now() - startedAt) / 1000 });
});
