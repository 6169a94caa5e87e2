import type { Ingest } from "../../inputs/sources/deliver.js";
import { follow, type Destination } from "../../inputs/sources/follow.js";
import { destinationIn, sourcesOf } from "../../inputs/sources/run-sources.js";
import { streamNamed } from "../../model/definitions/model.js";
import type { ServiceName } from "../../model/definitions/source-settings.js";
import { at } from "../../runtime/arrays.js";
import { systemClock } from "../../runtime/clock.js";
import type { Client } from "../clients/client.js";
import { withClient } from "../clients/with-client.js";
import { LocalClient } from "../clients/local-client.js";
import { remoteDestination } from "../clients/remote-destination.js";
import { chooseStream } from "../options/choose-stream.js";
import { configOf, serviceNamed } from "../options/follow-config.js";
import type { FollowCommandOptions } from "../options/follow-options.js";
import { createPlainLog } from "../output/log.js";
import { countsLine } from "../output/source-report.js";
import { count, print, Progress } from "../output/terminal.js";
import { endWhenStuck } from "../options/load-config.js";
import { stopSignal } from "./serve.js";

export async function followCommand(named: string, options: FollowCommandOptions): Promise<void> {
  const service = serviceNamed(named);
  await withClient(options, { create: true }, async (client) => {
    const stream = chooseStream(await client.streams(), options.stream);
    const { destination, configured } = targetOf(client, stream, service);
    const source = at(sourcesOf(configOf(service, configured, options), stream, process.env), 0);
    if (client instanceof LocalClient) endWhenStuck(client.context.model);
    const progress = new Progress();
    const state = await follow(
      source,
      { ...destination, ingest: showing(progress, service, destination.ingest) },
      { clock: systemClock, log: createPlainLog("info"), failFast: true },
      stopSignal(),
    ).finally(() => progress.clear());
    if (state) print(`${service}, over all runs: ${countsLine(state)}`);
  }).finally(() => {
    // A request that a hung server never answers would keep the process alive.
    setTimeout(() => process.exit(), 1000).unref();
  });
}

/** On the store itself only the master is written. The views catch up when they are next served. */
function targetOf(
  client: Client,
  name: string,
  service: ServiceName,
): { destination: Destination; configured?: object } {
  if (!(client instanceof LocalClient)) return { destination: remoteDestination(client, name, service) };
  const stream = streamNamed(client.context.model, name);
  return { destination: destinationIn(client.context, stream, service), configured: stream.sources?.[service] };
}

function showing(progress: Progress, service: ServiceName, ingest: Ingest): Ingest {
  let accepted = 0;
  return async (records) => {
    const result = await ingest(records);
    accepted += result.accepted;
    progress.update(() => `${service}: ${count(accepted)} accepted`);
    return result;
  };
}
