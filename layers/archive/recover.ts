import { countRows, parquetRelation, streamRows, withDuckDb } from "../../runtime/duckdb.js";
import { BrackishError } from "../../runtime/errors.js";
import type { GenerationId, Master, NewEvent } from "../store/port.js";
import type { Archive } from "./archive.js";
import { ID } from "./replay.js";

/**
 * Fills an empty master from the archive's files, without a manifest to say which of them count. Files that overlap do
 * no harm, since the master takes each event once. Resolves to the number of events in each stream.
 */
export async function recoverMaster(archive: Archive, master: Master): Promise<Record<string, number>> {
  const job = { generation: 0 as GenerationId, signal: new AbortController().signal };
  const recovered: Record<string, number> = {};
  await withDuckDb(archive.scratchOf(job.generation), job.signal, async (db) => {
    for (const [stream, files] of await archive.filesByStream()) {
      const rows = parquetRelation(await archive.fetch(files, job));
      const isMutable = (await db.runAndReadAll(`FROM ${rows} LIMIT 0`)).columnNames().includes("_entry");
      const entries = isMutable
        ? `SELECT ${ID}, _raw, _entry, _arrival FROM ${rows} WHERE _entry IS NOT NULL`
        : `SELECT ${ID}, _raw, 'version' AS _entry, NULL AS _arrival FROM ${rows}`;
      if ((await countRows(db, `(FROM (${entries}) WHERE _raw IS NULL AND _entry = 'version')`)) > 0) {
        const message = `keepRaw has dropped the text of events of ${stream}, so the archive cannot give them back. Restore a backup.`;
        throw new BrackishError("BAD_FILE", message);
      }
      recovered[stream] = 0;
      const inOrder = isMutable ? `${entries} ORDER BY _arrival` : entries;
      for await (const page of streamRows(db, inOrder, await countRows(db, `(${entries})`))) {
        recovered[stream] += await master.append(stream, (page as Entry[]).map(eventOf));
      }
    }
  });
  return recovered;
}

type Entry = [id: string, json: string | null, entry: string, arrival: bigint | null];

function eventOf([id, json, entry, arrival]: Entry): NewEvent {
  const tag = arrival === null ? undefined : `recovered-${arrival}`;
  return { id, json: json ?? "{}", tag, gone: entry === "deleted" ? entry : undefined };
}
