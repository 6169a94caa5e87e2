import { context, propagation, SpanKind, trace } from "@opentelemetry/api";
import type { FastifyInstance } from "fastify";
import { isObject } from "../../model/values/path.js";
import { listeningTracer, markFailed } from "../../runtime/tracing.js";

const LONGEST_NAME = 100;

/** Gives each request for data a span, in the trace that its headers name. Call it before any other hook is added. */
export function traceRequests(app: FastifyInstance): void {
  const tracer = listeningTracer();
  if (!tracer) return;
  app.addHook("onRequest", (request, { raw: response }, done) => {
    const { url: route, config } = request.routeOptions;
    if (route === undefined || config.needs === "open") return done();
    // Node's HTTP server may be instrumented too, and has then begun the trace already.
    const isFirst = !trace.getActiveSpan()?.isRecording();
    const parent = isFirst ? propagation.extract(context.active(), request.headers) : context.active();
    const attributes = { "http.request.method": request.method, "http.route": route };
    const kind = isFirst ? SpanKind.SERVER : SpanKind.INTERNAL;
    const span = tracer.startSpan(`${request.method} ${route}`, { kind, attributes }, parent);
    response.once("close", () => {
      const name = route === "/graphql" && isObject(request.body) && request.body.operationName;
      if (typeof name === "string") span.setAttribute("graphql.operation.name", name.slice(0, LONGEST_NAME));
      span.setAttribute("http.response.status_code", response.statusCode);
      if (response.statusCode >= 500) markFailed(span, String(response.statusCode));
      span.end();
    });
    context.with(trace.setSpan(parent, span), done);
  });
}
