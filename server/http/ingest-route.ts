import type { FastifyInstance, FastifyRequest } from "fastify";
import { z } from "zod";
import { fitColumns } from "../../inputs/cells/fit.js";
import { type Body, BODY_TYPES, firstRecordIn } from "../../inputs/files/body.js";
import { PLACES, type FilePart } from "../../inputs/imports/file-parts.js";
import { streamNamed, type Stream } from "../../model/definitions/model.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import { ingestAs, deleteAs } from "../../resolvers/ingest-as.js";
import { permit } from "../../resolvers/permit.js";
import { badInput, show } from "../../runtime/errors.js";
import { plainBody } from "./body.js";
import { needing } from "./route-guard.js";

interface IngestRequest {
  Params: { stream: string };
  Querystring: { wait?: unknown; part?: unknown; source?: unknown };
  Headers: { "idempotency-key"?: string };
  Body: Body | undefined;
}

const MAX_COLUMNS = 20_000;
const FitRequest = z.object({ columns: z.array(z.string()).max(MAX_COLUMNS) });

/**
 * `POST /ingest/<stream>[?wait=true]`, its `/fit`, and `DELETE /ingest/<stream>/<id>`. Give them a Fastify scope of
 * their own, since they replace the body parsers.
 */
export function addIngestRoute(app: FastifyInstance, pipeline: Pipeline): void {
  const { model } = pipeline.context;
  app.removeAllContentTypeParsers();
  for (const type of BODY_TYPES) {
    app.addContentTypeParser(type, { parseAs: "buffer" }, async ({ headers }: FastifyRequest, sent: Buffer) => ({
      type,
      bytes: await plainBody(sent, headers["content-encoding"], model.limits, "bodyBytes"),
    }));
  }

  function streamOf({ params, caller }: FastifyRequest<IngestRequest>): Stream {
    const stream = streamNamed(model, params.stream);
    permit(caller, { writeTo: stream });
    return stream;
  }

  app.post<IngestRequest>("/ingest/:stream", needing("write"), (request) => {
    const { headers, body, caller } = request;
    const wait = waitOf(request);
    const stream = streamOf(request);
    const records = body ? { ...body, idempotencyKey: headers["idempotency-key"] } : [];
    return ingestAs(caller, pipeline, { stream, records, wait, part: partIn(request.query) });
  });

  // A wildcard, since the router refuses a parameter of over 100 characters.
  app.delete<IngestRequest & { Params: { "*": string } }>("/ingest/:stream/*", needing("write"), (request) =>
    deleteAs(request.caller, pipeline, {
      stream: streamOf(request),
      ids: [request.params["*"]],
      wait: waitOf(request),
    }),
  );

  app.post<IngestRequest>("/ingest/:stream/fit", needing("write"), (request) =>
    fitColumns(streamOf(request), columnsIn(request.body)),
  );
}

function partIn({ part, source }: IngestRequest["Querystring"]): FilePart | undefined {
  if (part === undefined) return undefined;
  const place = PLACES.find((each) => each === part);
  if (place && (source === undefined || typeof source === "string")) return { place, source };
  throw badInput(`part must be one of ${PLACES.join(", ")}, with at most one source.`);
}

function waitOf({ query: { wait = "false" } }: FastifyRequest<IngestRequest>): boolean {
  if (wait === "true" || wait === "false") return wait === "true";
  throw badInput(`wait is ${show(wait)}, and must be true or false.`);
}

function columnsIn(body: Body | undefined): string[] {
  const record = body && firstRecordIn(body);
  try {
    return FitRequest.parse(record && "json" in record && JSON.parse(record.json)).columns;
  } catch {
    throw badInput(`Send { "columns": [...] }, with up to ${MAX_COLUMNS} names.`);
  }
}
