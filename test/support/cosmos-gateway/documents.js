import { hashOf } from "./ranges.js";
import { refusal, reply } from "./replies.js";

const MAX_ITEM_BYTES = 2 * 1024 * 1024;

/** Answers the requests for one container's items. One at a time, so that its history and the server agree. */
export class Documents {
  #queue = Promise.resolve();

  constructor(history, { upstream, faults, now }) {
    Object.assign(this, { history, upstream, faults, now });
  }

  handle(request) {
    const answer = this.#queue.then(() => this.#answer(request));
    this.#queue = answer.catch(() => undefined);
    return answer;
  }

  async #answer(request) {
    const { kind, headers, link } = request;
    const { ranges, definition } = this.history;
    for (const { id, partitionKey } of this.history.expire(this.now())) {
      const scope = { "x-ms-documentdb-partitionkey": JSON.stringify(partitionKey) };
      await this.upstream({ method: "DELETE", url: `/${link}/docs/${encodeURIComponent(id)}`, headers: scope });
    }
    if (kind === "feed" && this.faults.strikes("split")) ranges.split(this.faults.below(ranges.live.length));
    if (kind === "feed" && this.faults.strikes("merge")) ranges.merge(this.faults.below(ranges.live.length));

    const rangeId = headers["x-ms-documentdb-partitionkeyrangeid"];
    const partitionKey = JSON.parse(headers["x-ms-documentdb-partitionkey"] ?? "null");
    const range = partitionKey ? this.history.rangeOf(partitionKey) : ranges.live.find(({ id }) => id === rangeId);
    if (rangeId && !range) return refusal(410, "The partition key range is gone", 1002);

    const asOf = range && (kind === "feed" || kind === "read") ? this.#replicaOf(range, headers) : undefined;
    const answer = await this.#serve(request, range, partitionKey, asOf);
    const session = range && { "x-ms-session-token": `${range.id}:-1#${asOf ?? range.lsn}` };
    const owner = { "x-ms-content-path": definition._rid, "x-ms-alt-content-path": link };
    return { ...answer, headers: { ...answer.headers, ...session, ...owner } };
  }

  /** How far the replica that answers a read has come. */
  #replicaOf(range, headers) {
    if (!this.faults.strikes("stale")) return range.lsn;
    const tokens = (headers["x-ms-session-token"] ?? "").split(",").map((token) => token.split(/:.*#/));
    const session = tokens.filter(([id]) => range.lineage.has(id)).map(([, lsn]) => Number(lsn));
    return Math.max(0, range.lsn - 1 - this.faults.below(20), ...session);
  }

  async #serve(request, range, partitionKey, asOf) {
    const { kind, itemId } = request;
    if (kind === "feed") return this.#feed(request, range, partitionKey, asOf);
    if (kind === "read" && asOf < range?.lsn) {
      const document = this.history.item(itemId, partitionKey, asOf);
      return document ? reply(200, document, { etag: document._etag }) : refusal(404, "The item does not exist");
    }
    if (kind === "read" || kind === "query") return this.upstream(request);

    if (Buffer.byteLength(request.text) > MAX_ITEM_BYTES) return refusal(413, "Request size is too large");
    const sent = request.text ? JSON.parse(request.text) : {};
    if (/[/\\]/.test(sent.id) || Buffer.byteLength(String(sent.id)) > 1023) return refusal(400, "The id is not valid");
    const answer = await this.upstream(request);
    if (answer.status < 300) this.history.commit(this.#changesOf(request, partitionKey, sent, answer), this.now());
    return answer;
  }

  #changesOf({ method, headers, itemId }, partitionKey, sent, answer) {
    const written = (document) => ({ id: document.id, partitionKey: this.history.partitionKeyOf(document), document });
    if (method === "DELETE") return [{ id: itemId, partitionKey }];
    if (!headers["x-ms-cosmos-is-batch-request"]) return [written(JSON.parse(answer.text))];
    return JSON.parse(answer.text).flatMap(({ statusCode, resourceBody }, index) => {
      const { operationType, id, partitionKey: own } = sent[index];
      if (statusCode >= 300 || operationType === "Read") return [];
      return operationType === "Delete" ? { id, partitionKey: partitionKey ?? JSON.parse(own) } : written(resourceBody);
    });
  }

  #feed({ headers }, range, partitionKey, asOf) {
    if (!range) return refusal(400, "A feed read names a range or a partition key");
    if (this.faults.strikes("gone"))
      return refusal(410, "The replica is gone", [1000, 1008, undefined][this.faults.below(3)]);
    const from = headers["if-none-match"] ?? "0";
    const after = from === "*" ? asOf : Number(from.replaceAll('"', ""));
    if (from !== "*" && this.faults.strikes("early304")) return reply(304, "", { etag: `"${after}"` });

    const { "x-ms-start-epk": min = "", "x-ms-end-epk": max = "FF", "x-ms-max-item-count": asked } = headers;
    const only = partitionKey && hashOf(partitionKey);
    const wanted = ({ hash }) => (only ? hash === only : min <= hash && hash < max);
    const size = asked > 0 ? Number(asked) : 100;
    const { texts, lsn } = this.history.changes(range, { after, asOf, size, wanted });
    const page = `{"Documents":[${texts.join()}],"_count":${texts.length}}`;
    return texts.length > 0 ? reply(200, page, { etag: `"${lsn}"` }) : reply(304, "", { etag: `"${lsn}"` });
  }
}
