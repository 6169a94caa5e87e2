// How much the data folder grows for each event of 1 KB, with and without `keepRaw`.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { seededRandom } from "../../dist/presets/tweets/synthetic.js";
import { ingest } from "../client.js";
import { checkTopTen, refresh, startBrackish } from "../contestants.js";
import { Dataset } from "../dataset.js";

const KEEP_RAW = fileURLToPath(new URL("keep-raw.config.js", import.meta.url));
const EVENT_BYTES = 1000;

export async function* disk({ events, scale, folder }) {
  const series = { events: events / 200, refreshes: scale >= 0.1 ? 20 : 2 };
  const [whole, dropped] = await Promise.all([
    growthOf(join(folder, "whole"), series),
    growthOf(join(folder, "dropped"), series, "--config", KEEP_RAW),
  ]);
  yield { work: "Disk for each event (bytes)", ours: whole, peer: ["its text", EVENT_BYTES] };
  yield { work: "The same past keepRaw (bytes)", ours: dropped, peer: ["its text", EVENT_BYTES] };
}

/** Over a second series. The first fills the space that is used again and again. */
async function growthOf(data, { events, refreshes }, ...options) {
  const dataset = new Dataset();
  const random = seededRandom(3);
  async function sizeAfterSeries() {
    const server = { ...(await startBrackish(data, ...options)), dataset };
    for (let round = 0; round < refreshes; round++) {
      const lines = dataset.take(events).replace(/^.+$/gm, (line) => padded(line, random));
      await ingest(server.url, lines, true);
      await refresh(server);
      await sleep(1000);
    }
    await checkTopTen(server);
    await server.stop();
    return readdirSync(data, { recursive: true }).reduce((sum, name) => sum + statSync(join(data, name)).size, 0);
  }
  const before = await sizeAfterSeries();
  return ((await sizeAfterSeries()) - before) / (events * refreshes);
}

/** With random hexadecimal digits, which compress to about half. */
function padded(line, random) {
  const length = EVENT_BYTES - Buffer.byteLength(line) - ',"more":""'.length;
  const digits = Array.from({ length }, () => Math.floor(16 * random()).toString(16));
  return `${line.slice(0, -1)},"more":"${digits.join("")}"}`;
}
