import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compile } from "../../config/compile.js";
import { streamNamed } from "../../model/definitions/model.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import tweetsPreset from "../../presets/tweets/index.js";
import { syntheticPosts } from "../../presets/tweets/synthetic.js";
import { sleep } from "../../runtime/notifier.js";
import type { ListenOptions } from "../options/options.js";
import { print } from "../output/terminal.js";
import { printAddresses, startServer, stopSignal } from "./serve.js";

const SEED = 1;
const MS_PER_POST = 50;
const POSTS_PER_TICK = 10;

/** A little past, so that the first query already has a ranking and a few minutes to show. */
const PAST_POSTS = 6000;

export async function demoCommand(options: ListenOptions & { data?: string }): Promise<void> {
  const stopped = stopSignal();
  // The master forgets nothing, so synthetic posts must never land in a folder of real ones.
  const folder = options.data ? join(options.data, "demo") : await mkdtemp(join(tmpdir(), "brackish-demo-"));
  try {
    const server = await startServer(compile(tweetsPreset), { ...options, data: folder });
    try {
      await feed(server.service.pipeline, stopped, () => {
        printAddresses(server.url);
        print(`${1000 / MS_PER_POST} synthetic posts arrive each second. Ctrl-C stops the demo.`);
      });
    } finally {
      await server.close();
    }
  } finally {
    if (!options.data) await rm(folder, { recursive: true, force: true });
  }
}

async function feed(pipeline: Pipeline, stopped: AbortSignal, onStarted: () => void): Promise<void> {
  const { model, clock } = pipeline.context;
  const postAt = syntheticPosts(SEED);
  const send = (posts: number) => {
    const start = clock.now() - posts * MS_PER_POST;
    const records = Array.from({ length: posts }, (_, index) => ({ value: postAt(start + (index + 1) * MS_PER_POST) }));
    return pipeline.ingest(streamNamed(model, "tweets"), records, true);
  };

  await send(PAST_POSTS);
  await pipeline.refresh(false);
  onStarted();
  while (!stopped.aborted) {
    await send(POSTS_PER_TICK);
    await sleep(clock, POSTS_PER_TICK * MS_PER_POST, stopped);
  }
}
