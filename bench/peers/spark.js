import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Dataset } from "../dataset.js";
import { launch } from "../processes.js";

const JOB = fileURLToPath(new URL("spark-streaming.py", import.meta.url));

/** One partition gives the shortest batches on a small machine. */
const SETTINGS = {
  "spark.ui.enabled": false,
  "spark.driver.host": "127.0.0.1",
  "spark.driver.bindAddress": "127.0.0.1",
  "spark.driver.defaultJavaOptions": "-Dfile.encoding=UTF-8",
  "spark.sql.shuffle.partitions": 1,
  "spark.default.parallelism": 1,
};

/** Peer B. It reads a socket, so no log slows it down. */
export async function startSpark(folder, onTopTen) {
  const source = createServer({ noDelay: true }).listen(0, "127.0.0.1");
  await once(source, "listening");
  const settings = Object.entries(SETTINGS).flatMap(([name, value]) => ["--conf", `${name}=${value}`]);
  const args = ["--master", "local[*]", ...settings, JOB, String(source.address().port), join(folder, "checkpoints")];
  const env = { ...process.env, SPARK_LOCAL_IP: "127.0.0.1" };
  const { lines, stop } = launch("spark-submit", args, { cwd: folder, env, lastResort: "SIGTERM" });
  lines.on("line", (line) => line.startsWith("[") && onTopTen(JSON.parse(line)));
  const [socket] = await once(source, "connection");
  return {
    dataset: new Dataset(),
    send: (body) => new Promise((written) => socket.write(body, written)),
    stop: () => (socket.destroy(), source.close(), stop()),
  };
}
