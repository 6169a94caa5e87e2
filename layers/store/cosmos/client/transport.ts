import type { HttpClient, PipelineRequest, PipelineResponse } from "@azure/core-rest-pipeline";
import type { Clock } from "../../../../runtime/clock.js";
import { sleep } from "../../../../runtime/notifier.js";

/** The substatuses of a 410 that the SDK takes for a split or a merge. */
const RANGE_CHANGED = ["1002", "1007"];

const RANGE_CHANGE_PAUSE_MS = 50;

/** Also how long a container that is deleted and made again can go unnoticed. */
const DEFINITION_LIFE_MS = 10_000;

const CONTAINER_URL = /\/dbs\/[^/]+\/colls\/[^/]+$/;

/** Sits between the SDK and the network, and keeps from the SDK's change feed reader what it gets wrong. */
export class GuardedTransport implements HttpClient {
  readonly #network: HttpClient;
  readonly #clock: Clock;
  readonly #closed: AbortSignal;
  readonly #definitions = new Map<string, { readonly response: PipelineResponse; readonly at: number }>();

  constructor(network: HttpClient, clock: Clock, closed: AbortSignal) {
    this.#network = network;
    this.#clock = clock;
    this.#closed = closed;
  }

  sendRequest(request: PipelineRequest): Promise<PipelineResponse> {
    if (request.headers.has("a-im")) return this.#readFeed(request);
    if (request.method === "GET" && CONTAINER_URL.test(request.url)) return this.#readDefinition(request);
    return this.#send(request);
  }

  async #readFeed(request: PipelineRequest): Promise<PipelineResponse> {
    const response = await this.#send(request);
    if (response.status !== 410) return response;
    const substatus = response.headers.get("x-ms-substatus") ?? "none";
    // On any other 410 the SDK throws nothing, forgets its position and replays the range's whole history.
    if (!RANGE_CHANGED.includes(substatus)) throw new Error(`the change feed answered 410, substatus ${substatus}`);
    // The SDK reloads the ranges and asks again at once, for as long as they stay out of date.
    await sleep(this.#clock, RANGE_CHANGE_PAUSE_MS, this.#closed);
    return response;
  }

  /** Each new feed iterator reads its container's definition, and an account gets only 240 RU/s for such reads. */
  async #readDefinition(request: PipelineRequest): Promise<PipelineResponse> {
    const known = this.#definitions.get(request.url);
    if (known && this.#clock.monotonic() - known.at < DEFINITION_LIFE_MS) return known.response;
    const response = await this.#send(request);
    if (response.status === 200) this.#definitions.set(request.url, { response, at: this.#clock.monotonic() });
    return response;
  }

  /** Ends with the store, so that the SDK's own retries cannot keep the process alive. */
  async #send(request: PipelineRequest): Promise<PipelineResponse> {
    this.#closed.throwIfAborted();
    const cancel = new AbortController();
    const abort = (): void => cancel.abort();
    request.abortSignal?.addEventListener("abort", abort);
    this.#closed.addEventListener("abort", abort);
    try {
      return await this.#network.sendRequest({ ...request, abortSignal: cancel.signal });
    } finally {
      this.#closed.removeEventListener("abort", abort);
    }
  }
}
