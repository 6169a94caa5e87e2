// Preloaded into a command, to kill it as `kill -9` would at the point that DIE_AT names: just before SQLite's first
// commit, or as its first write to a container of Cosmos DB ends.
import { subscribe } from "node:diagnostics_channel";
import Database from "libsql";

const point = process.env.DIE_AT;
const die = () => process.kill(process.pid, "SIGKILL");

const { exec } = Database.prototype;
Database.prototype.exec = function (sql) {
  if (sql === point) die();
  return exec.call(this, sql);
};

subscribe("http.client.response.finish", ({ request, response }) => {
  if (response.statusCode === 201 && request.path.includes(`/colls/${point}/`)) die();
});
