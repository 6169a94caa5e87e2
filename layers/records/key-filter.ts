/** With these, about one new key in two thousand passes for a known one. Both are part of the stored format. */
const BITS_PER_KEY = 16;
const PROBES = 8;

/** A Bloom filter: says for certain that a key is absent, so that a new record costs no read. */
export class KeyFilter {
  readonly #bytes: Buffer;
  readonly #probes = new Uint32Array(PROBES);

  private constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  static withRoomFor(keys: number): KeyFilter {
    return new KeyFilter(Buffer.alloc(Math.max(1, (keys * BITS_PER_KEY) / 8)));
  }

  static parse(base64: string): KeyFilter {
    return new KeyFilter(Buffer.from(base64, "base64"));
  }

  add(key: string): void {
    for (const bit of this.#bitsOf(key)) this.#bytes[bit >>> 3] = (this.#bytes[bit >>> 3] ?? 0) | (1 << (bit & 7));
  }

  mayHave(key: string): boolean {
    for (const bit of this.#bitsOf(key)) if (((this.#bytes[bit >>> 3] ?? 0) & (1 << (bit & 7))) === 0) return false;
    return true;
  }

  toString(): string {
    return this.#bytes.toString("base64");
  }

  /** Two multiplicative hashes of the key give all of its probes. The list is good until the next call. */
  #bitsOf(key: string): Uint32Array {
    let first = 0x811c9dc5;
    let second = 0x9e3779b9;
    for (let index = 0; index < key.length; index++) {
      const unit = key.charCodeAt(index);
      first = Math.imul(first ^ unit, 0x01000193);
      second = Math.imul(second ^ (second >>> 15) ^ unit, 0x85ebca6b);
    }
    const bits = this.#bytes.length * 8;
    const step = (second >>> 0) % bits;
    let bit = (first >>> 0) % bits;
    for (let probe = 0; probe < PROBES; probe++) {
      this.#probes[probe] = bit;
      bit += bit + step < bits ? step : step - bits;
    }
    return this.#probes;
  }
}
