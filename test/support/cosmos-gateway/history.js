import { hashOf, Ranges } from "./ranges.js";

const MAX_PAGE_BYTES = 4_000_000;

/** What the gateway remembers of one container: every version of every item, by range and in the order written. */
export class History {
  #latest = new Map();
  #expiring = new Set();

  constructor(definition, ranges) {
    this.definition = definition;
    this.ranges = new Ranges(ranges);
  }

  partitionKeyOf(document) {
    const paths = this.definition.partitionKey?.paths ?? ["/id"];
    const valueAt = (path) =>
      path
        .slice(1)
        .split("/")
        .reduce((value, step) => value?.[step], document);
    return paths.map((path) => (valueAt(path) === undefined ? {} : valueAt(path)));
  }

  /** Records one transaction. A change without a document is a delete. */
  commit(changes, now) {
    for (const range of new Set(changes.map(({ partitionKey }) => this.rangeOf(partitionKey)))) range.lsn++;
    for (const { id, partitionKey, document } of changes) {
      const [key, range] = [JSON.stringify([id, partitionKey]), this.rangeOf(partitionKey)];
      const previous = this.#latest.get(key);
      const text = document && JSON.stringify({ ...document, _lsn: range.lsn });
      const version = { id, partitionKey, hash: hashOf(partitionKey), lsn: range.lsn, document, text, previous };
      if (previous) previous.replacedAt = range.lsn;
      this.#expiring.delete(previous);
      const ttl = this.definition.defaultTtl && document && (document.ttl ?? this.definition.defaultTtl);
      if (ttl > 0) this.#expiring.add(Object.assign(version, { expiresAt: now + 1000 * ttl }));
      this.#latest.set(key, version);
      range.log.push(version);
    }
  }

  rangeOf(partitionKey) {
    return this.ranges.holding(hashOf(partitionKey));
  }

  /** Forgets the items whose time is up, on every replica at once, and returns them. */
  expire(now) {
    const due = [...this.#expiring].filter(({ expiresAt }) => expiresAt <= now);
    for (const version of due) {
      this.#expiring.delete(version);
      for (let each = version; each; each = each.previous) each.document = each.text = undefined;
    }
    return due;
  }

  /** The item as a replica has it that has come as far as `asOf`. */
  item(id, partitionKey, asOf) {
    let version = this.#latest.get(JSON.stringify([id, partitionKey]));
    while (version?.lsn > asOf) version = version.previous;
    return version?.document;
  }

  /** The latest versions after a transaction. A page never ends inside one. */
  changes({ log }, { after, asOf, size, wanted }) {
    const texts = [];
    let [bytes, last] = [0, after];
    for (let index = firstAfter(log, after); index < log.length && log[index].lsn <= asOf; index++) {
      const version = log[index];
      if (!version.text || version.replacedAt <= asOf || !wanted(version)) continue;
      const full = texts.length >= size || bytes + version.text.length > MAX_PAGE_BYTES;
      if (full && version.lsn !== last && texts.length > 0) break;
      texts.push(version.text);
      [bytes, last] = [bytes + version.text.length, version.lsn];
    }
    return { texts, lsn: texts.length > 0 ? last : asOf };
  }
}

function firstAfter(log, lsn) {
  let [low, high] = [0, log.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (log[middle].lsn <= lsn) low = middle + 1;
    else high = middle;
  }
  return low;
}
