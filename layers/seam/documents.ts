import { createHash } from "node:crypto";
import { BrackishError, checkFormat } from "../../runtime/errors.js";
import { MAX_DOCUMENT_BYTES, type Container, type Partition } from "../store/port.js";

/** The format of manifests, deltas and batch pages. */
const FORMAT = 1;

/** A character takes at most three bytes, in UTF-8 or escaped once more, so a part always fits. */
const PART_LENGTH = Math.floor(MAX_DOCUMENT_BYTES / 3) - 100;

/** Stands in for a document that is too large for the store. The parts hold its text. */
interface Split {
  readonly kind: "split";
  readonly parts: readonly string[];
}

interface Part {
  readonly kind: "part";
  readonly text: string;
}

export interface Document {
  readonly kind: string;
}

export function encode<T extends Document>(document: T): string {
  return JSON.stringify({ format: FORMAT, ...document });
}

/** Stored documents are Brackish's own, so the format number is all that needs checking. */
export function decode<T extends Document>(json: string): T {
  const document = JSON.parse(json) as T & { readonly format: number };
  checkFormat(`A stored ${document.kind} document`, document.format, FORMAT);
  return document;
}

export function missing(what: string): BrackishError {
  return new BrackishError("VIEW_INCOMPLETE", `${what} is missing from the store. Try again; if it stays so, refresh.`);
}

/** One partition of a container, without its limit on size. */
export class Documents<T extends Document> {
  readonly #container: Container;
  readonly #partition: Partition;

  constructor(container: Container, partition: Partition) {
    this.#container = container;
    this.#partition = partition;
  }

  /**
   * Creates the document if its id is free. A large one is written in parts, named by their content so that rival
   * writers cannot mix theirs, and then made to exist by one last write under the id.
   */
  async create(id: string, document: T): Promise<boolean> {
    const json = encode(document);
    if (Buffer.byteLength(json) <= MAX_DOCUMENT_BYTES) return this.#container.create(this.#partition, id, json);
    const parts: string[] = [];
    for (const text of slices(json)) {
      const partId = `part:${createHash("sha256").update(text).digest("hex")}`;
      await this.#container.create(this.#partition, partId, encode<Part>({ kind: "part", text }));
      parts.push(partId);
    }
    return this.#container.create(this.#partition, id, encode<Split>({ kind: "split", parts }));
  }

  async read(ids: readonly string[]): Promise<(T | undefined)[]> {
    const found = await this.#container.read(this.#partition, ids);
    return Promise.all(found.map(async (json) => (json === undefined ? undefined : this.open(json))));
  }

  /** The document that stored text stands for. A part stands for none. */
  async open(json: string): Promise<T | undefined> {
    const document = decode<T | Split | Part>(json);
    if (document.kind === "part") return undefined;
    if (document.kind !== "split") return document as T;
    const parts = await this.#container.read(this.#partition, (document as Split).parts);
    const texts = parts.map((part) => {
      if (part === undefined) throw missing(`Part of a document of generation ${this.#partition.generation}`);
      return decode<Part>(part).text;
    });
    return decode<T>(texts.join(""));
  }
}

/** Cuts between code points. */
function* slices(text: string): Generator<string> {
  for (let start = 0; start < text.length;) {
    const splitsPair = (text.codePointAt(start + PART_LENGTH - 1) ?? 0) > 0xffff;
    yield text.slice(start, (start += PART_LENGTH - Number(splitsPair)));
  }
}
