import { refusal } from "./replies.js";

/** What a container gets that names no throughput, and has none to share. */
const DEFAULT_THROUGHPUT = 400;

/** The throughput of an account's databases and containers. It is only booked: no request is throttled by it. */
export class Offers {
  /** The account's limit on total throughput. */
  limit = Infinity;
  serverless = false;
  /** RU/s by path, like `/dbs/app`. */
  booked = new Map();

  refusalOf(request) {
    const wanted = this.#wantedBy(request);
    if (!wanted?.throughput || this.booked.has(wanted.path)) return undefined;
    if (this.serverless) return refusal(400, "Setting offer throughput is not supported for serverless accounts");
    const total = [...this.booked.values()].reduce((sum, each) => sum + each, wanted.throughput);
    return total > this.limit
      ? refusal(400, `The account has a total throughput limit of ${this.limit}`, 1028)
      : undefined;
  }

  /** Takes a request that has succeeded. */
  note(request) {
    const wanted = this.#wantedBy(request);
    if (wanted?.throughput) this.booked.set(wanted.path, wanted.throughput);
    if (request.method !== "DELETE") return;
    for (const path of this.booked.keys()) if (`${path}/`.startsWith(`${request.url}/`)) this.booked.delete(path);
  }

  #wantedBy({ method, url, headers, text }) {
    const [matched, database] = /^(?:\/dbs|(\/dbs\/[^/]+)\/colls)$/.exec(url) ?? [];
    if (method !== "POST" || !matched || headers["x-ms-documentdb-isquery"]) return undefined;
    const autoscale = JSON.parse(headers["x-ms-cosmos-offer-autopilot-settings"] ?? "{}").maxThroughput;
    const named = autoscale ?? Number(headers["x-ms-offer-throughput"] ?? 0);
    const needsOwn = database && !this.serverless && !this.booked.has(database);
    const path = `${url}/${encodeURIComponent(JSON.parse(text).id)}`;
    return { path, throughput: named || (needsOwn ? DEFAULT_THROUGHPUT : 0) };
  }
}
