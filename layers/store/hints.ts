import { EventEmitter } from "node:events";
import { BroadcastChannel } from "node:worker_threads";
import type { Topic } from "./port.js";

/** Tells watchers of this process's own writes, so that they need not wait for their next poll. */
export class Hints {
  readonly #writes = new EventEmitter().setMaxListeners(0);
  #otherThreads: BroadcastChannel | undefined;

  give(topic: Topic): void {
    this.#otherThreads?.postMessage(topic);
    this.#writes.emit(topic);
  }

  watch(topic: Topic, listener: () => void): () => void {
    this.#writes.on(topic, listener);
    return () => void this.#writes.off(topic, listener);
  }

  /** From now until `close`, hints pass between the threads that name the same channel. */
  shareOn(channel: string): void {
    if (this.#otherThreads) return;
    this.#otherThreads = new BroadcastChannel(channel);
    this.#otherThreads.onmessage = (message) => void this.#writes.emit((message as { data: Topic }).data);
    this.#otherThreads.unref();
  }

  close(): void {
    this.#otherThreads?.close();
    this.#otherThreads = undefined;
  }
}
