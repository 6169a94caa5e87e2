import { randomUUID } from "node:crypto";
import { open, rm, type FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

/**
 * Passes batches on until one has an item in doubt. From there on they wait on disk, and come, in order, once the
 * last item has been studied. So a file that raises no doubt streams, and any other costs no memory and may be a pipe.
 * If the input fails, what waits is dropped: the part that would have settled it is missing.
 *
 * `study` sees every item once, and says whether it is in doubt. Items must survive JSON.
 */
export async function* holdBack<Item>(
  batches: AsyncIterable<Item[]>,
  study: (item: Item) => boolean,
): AsyncGenerator<Item[], void> {
  let spool: FileHandle | undefined;
  const sizes: number[] = [];
  try {
    for await (const batch of batches) {
      if (batch.filter(study).length > 0) spool ??= await namelessFile();
      if (!spool) {
        yield batch;
        continue;
      }
      const bytes = Buffer.from(JSON.stringify(batch));
      await spool.appendFile(bytes);
      sizes.push(bytes.length);
    }
    if (spool) yield* readBack<Item[]>(spool, sizes);
  } finally {
    await spool?.close();
  }
}

/** Unlinked at once, so that nothing is left behind however the process ends. */
async function namelessFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `brackish-${randomUUID()}`);
  const file = await open(path, "ax+", 0o600);
  await rm(path);
  return file;
}

async function* readBack<Batch>(spool: FileHandle, sizes: readonly number[]): AsyncGenerator<Batch, void> {
  let position = 0;
  for (const size of sizes) {
    const { buffer } = await spool.read(Buffer.alloc(size), 0, size, position);
    position += size;
    yield JSON.parse(buffer.toString()) as Batch;
  }
}
