import { expect, vi } from "vitest";
import { localCosmos, sdk } from "../support/cosmos.js";

/**
 * Starts the stand-in with recorded databases, and returns the settings that reach it. Stored positions and cursors
 * name a container by its resource id and a document by its log sequence number and text, so all three are reproduced.
 */
export async function cosmosWith(databases) {
  const { gateway, settings } = await localCosmos();
  const client = sdk(settings);
  for (const { id, containers } of databases) {
    const { database } = await client.databases.create({ id });
    for (const { definition, resourceId, ranges } of containers) {
      const { container, resource } = await database.containers.create(definition);
      expect(resource._rid, "resource ids follow the order of creation").toBe(resourceId);
      for (const [index, recorded] of ranges.entries()) {
        await fill(container, gateway.rangesOf(id, definition.id).live[index], recorded);
      }
    }
  }
  return settings;
}

async function fill(container, range, { lsn, documents }) {
  for (const { _lsn, ...document } of documents) {
    range.lsn = _lsn - 1;
    // The stand-in runs in this process, and takes `_ts` from the clock.
    const clock = vi.spyOn(Date, "now").mockReturnValue(1000 * document._ts);
    await container.items.create(document).finally(() => clock.mockRestore());
    expect(range.lsn, "a document lands in the range that it was in").toBe(_lsn);
  }
  range.lsn = lsn;
}
